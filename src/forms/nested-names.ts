// Builds an object from names such as `user[name]`, `tags[]` and `rows[0][id]`, in the shapes that multer gives.
//
// No name can reach a prototype: objects are made without one, and an array is only ever given a number as its key.

import { quote } from "../base/errors.ts";
import { limitError } from "../base/limits.ts";

type Value = string | Value[] | Fields;
export interface Fields {
  [name: string]: Value | undefined;
}
type Key = string | number;
type Container = Record<Key, Value | undefined>;

export interface NestingLimits {
  fieldNestingDepth: number;
  fieldArrayIndexLimit: number;
}

export const DEFAULT_NESTING: NestingLimits = { fieldNestingDepth: 32, fieldArrayIndexLimit: Infinity };

/** Unless the indexes have a limit, a form may skip this many slots in all: whoever walks the body pays for each. */
const MAX_HOLES = 100_000;
const LARGEST_INDEX = 2 ** 31;
const PATH = /^[^[]+(?:\[[^\]]+\])*(?:\[\])?$/;
const BRACKETS = /\[([^\]]+)\]/g;

export class NestedFields {
  readonly fields: Fields = Object.create(null);
  readonly #limits: NestingLimits;
  #holesLeft: number;

  constructor(limits: NestingLimits) {
    this.#limits = limits;
    this.#holesLeft = limits.fieldArrayIndexLimit === Infinity ? MAX_HOLES : Infinity;
  }

  add(name: string, value: string): void {
    const bracket = name.indexOf("[");
    if (bracket >= 0 && name.split("[").length - 1 > this.#limits.fieldNestingDepth) {
      throw limitError("fieldNestingDepth", `the name ${quote(name)} is nested too deeply`, { field: name });
    }
    const isPath = bracket > 0 && PATH.test(name);
    let container = this.fields as Container;
    let key: Key = isPath ? name.slice(0, bracket) : name;
    let appends = false;
    if (isPath) {
      let end = bracket;
      for (const found of name.matchAll(BRACKETS)) {
        const inner = /^\d+$/.test(found[1]) ? Number(found[1]) : found[1];
        container = descend(container, key, typeof inner === "number");
        if (typeof inner === "number") this.#checkIndex(container, inner, name);
        key = inner;
        end += found[0].length;
      }
      appends = end < name.length;
    }
    store(container, key, value, appends);
  }

  #checkIndex(container: Container, index: number, name: string): void {
    if (Array.isArray(container)) this.#holesLeft -= Math.max(index - container.length, 0);
    if (this.#holesLeft >= 0 && index <= Math.min(this.#limits.fieldArrayIndexLimit, LARGEST_INDEX)) return;
    throw limitError("fieldArrayIndexLimit", `the name ${quote(name)} has too large an index`, { field: name });
  }
}

/** The array or object at `key`, made if it is missing. A value, or an array that is given a named key, becomes an object. */
function descend(container: Container, key: Key, byIndex: boolean): Container {
  const present = container[key];
  if (present === undefined) container[key] = byIndex ? [] : Object.create(null);
  else if (typeof present === "string") container[key] = Object.assign(Object.create(null), { "": present });
  else if (Array.isArray(present) && !byIndex) container[key] = Object.assign(Object.create(null), present);
  return container[key] as Container;
}

function store(container: Container, key: Key, value: string, appends: boolean): void {
  const present = container[key];
  if (present === undefined) container[key] = appends ? [value] : value;
  else if (typeof present === "string") container[key] = [present, value];
  else if (Array.isArray(present)) present.push(value);
  else store(present, "", value, false);
}

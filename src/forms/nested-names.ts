// Builds an object from names such as `user[name]`, `tags[]` and `rows[0][id]`, in the shapes that multer gives.
//
// No name can reach a prototype: new objects have none, only own properties are followed, and an array is only ever
// given a number as its key.

import { quote } from "../base/errors.ts";
import { limitError, limitOption } from "../base/limits.ts";
import { addInSlices } from "./slices.ts";

type Key = string | number;
type Container = Record<Key, unknown>;

export interface NameLimits {
  /** The brackets in a name such as `a[b][c]`, where names are nested. 32 by default. */
  maxNameDepth?: number;
  /** The largest index in a name such as `a[3]`. Without it, a form's arrays may skip 100,000 slots in all. */
  maxArrayIndex?: number;
}

/** A name such as `a[99999999]` makes a sparse array that is slow to iterate, so the skipped slots are limited. */
const MAX_HOLES = 100_000;
const LARGEST_INDEX = 2 ** 31;
const PATH = /^[^[]+(?:\[[^\]]+\])*(?:\[\])?$/;
const BRACKETS = /\[([^\]]+)\]/g;

const DEFAULT_LIMITS = { maxNameDepth: 32, maxArrayIndex: Infinity };

/** @internal */
export function checkNameLimits({ maxNameDepth, maxArrayIndex }: NameLimits = {}): Required<NameLimits> {
  if (maxNameDepth === undefined && maxArrayIndex === undefined) return DEFAULT_LIMITS;
  return {
    maxNameDepth: limitOption("maxNameDepth", maxNameDepth, DEFAULT_LIMITS.maxNameDepth),
    maxArrayIndex: limitOption("maxArrayIndex", maxArrayIndex, DEFAULT_LIMITS.maxArrayIndex),
  };
}

/** @internal */
export class NestedNames {
  readonly #maxDepth: number;
  readonly #maxIndex: number;
  #holesLeft: number;
  /** The values that are objects, such as files. No name may descend into one. */
  #leaves: Set<unknown> | undefined;

  constructor(limits?: NameLimits) {
    ({ maxNameDepth: this.#maxDepth, maxArrayIndex: this.#maxIndex } = checkNameLimits(limits));
    this.#holesLeft = this.#maxIndex === Infinity ? MAX_HOLES : Infinity;
  }

  add(target: object, name: string, value: unknown): void {
    const bracket = name.indexOf("[");
    if (bracket >= 0 && name.split("[").length - 1 > this.#maxDepth) {
      throw limitError("maxNameDepth", `the name ${quote(name)} is nested too deeply`, { field: name });
    }
    const isPath = bracket > 0 && PATH.test(name);
    let container = target as Container;
    let key: Key = isPath ? name.slice(0, bracket) : name;
    let end = isPath ? bracket : name.length;
    if (isPath) {
      for (const found of name.matchAll(BRACKETS)) {
        const inner = /^\d+$/.test(found[1]) ? Number(found[1]) : found[1];
        container = this.#descend(container, key, typeof inner === "number");
        if (typeof inner === "number") this.#checkIndex(container, inner, name);
        key = inner;
        end += found[0].length;
      }
    }
    if (typeof value === "object") {
      this.#leaves ??= new Set();
      this.#leaves.add(value);
    }
    this.#store(container, key, value, end < name.length);
  }

  #isLeaf(value: unknown): boolean {
    return typeof value !== "object" || value === null || this.#leaves?.has(value) === true;
  }

  /**
   * The array or object at `key`, made if it is missing. A plain value there is replaced by an object, and so is an
   * array unless `byIndex`.
   */
  #descend(container: Container, key: Key, byIndex: boolean): Container {
    const present = ownValue(container, key);
    let inner: unknown = present;
    if (present === undefined) inner = byIndex ? [] : Object.create(null);
    else if (this.#isLeaf(present)) inner = Object.assign(Object.create(null), { "": present });
    else if (Array.isArray(present) && !byIndex) inner = Object.assign(Object.create(null), present);
    if (inner !== present) setOwn(container, key, inner);
    return inner as Container;
  }

  /** `appends` says that the name ends in `[]`. */
  #store(container: Container, key: Key, value: unknown, appends: boolean): void {
    const present = ownValue(container, key);
    if (present === undefined) setOwn(container, key, appends ? [value] : value);
    else if (this.#isLeaf(present)) setOwn(container, key, [present, value]);
    else if (Array.isArray(present)) present.push(value);
    else this.#store(present as Container, "", value, false);
  }

  #checkIndex(container: Container, index: number, name: string): void {
    if (Array.isArray(container)) this.#holesLeft -= Math.max(index - container.length, 0);
    if (this.#holesLeft >= 0 && index <= Math.min(this.#maxIndex, LARGEST_INDEX)) return;
    throw limitError("maxArrayIndex", `the name ${quote(name)} has too large an index`, { field: name });
  }
}

/** @internal */
export function toNestedObject(entries: Iterable<[string, unknown]>, limits?: NameLimits): Record<string, unknown> {
  const names = new NestedNames(limits);
  const object = Object.create(null);
  for (const [name, value] of entries) names.add(object, name, value);
  return object;
}

/**
 * As `toNestedObject`, without holding the event loop.
 * @internal
 */
export async function nestInSlices(entries: Iterable<[string, unknown]>, limits?: NameLimits): Promise<object> {
  const names = new NestedNames(limits);
  const object = Object.create(null);
  await addInSlices(entries, (name, value) => names.add(object, name, value));
  return object;
}

function ownValue(container: Container, key: Key): unknown {
  const value = container[key];
  return value !== undefined && Object.hasOwn(container, key) ? value : undefined;
}

function setOwn(container: Container, key: Key, value: unknown): void {
  // On an object that has a prototype, assigning to this one key would replace the prototype.
  if (key !== "__proto__") container[key] = value;
  else Object.defineProperty(container, key, { value, writable: true, enumerable: true, configurable: true });
}

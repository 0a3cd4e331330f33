import { isBlob } from "../reader/sources/index.ts";
import { type NameLimits, toNestedObject } from "./nested-names.ts";

/**
 * A form's entries, in the order sent. `F` is the type of its files, `Data` is the schema's output, and `Required` are
 * the names under which the rules demand a file.
 */
export interface Form<F = File, Data = unknown, Required extends string = never>
  extends Iterable<[string, string | F]> {
  /** The schema's output for `toObject()`. Undefined without a schema. */
  readonly data: Data;
  get(name: Required): F;
  get(name: string): string | F | null;
  getAll(name: Required): F[];
  getAll(name: string): (string | F)[];
  has(name: string): boolean;
  entries(): IterableIterator<[string, string | F]>;
  keys(): IterableIterator<string>;
  values(): IterableIterator<string | F>;
  forEach(callback: (value: string | F, name: string, form: this) => void, thisArg?: unknown): void;
  /** An object with no prototype. A repeated name makes an array, and `user[name]` and `tags[]` nest. */
  toObject(): Record<string, unknown>;
  /** As `toObject`, with a `File` described by its name, type and size. */
  toJSON(): Record<string, unknown>;
  /** Throws if `onFile` gave something other than a string or a Blob. */
  toFormData(): FormData;
}

/** With up to this many entries, a linear search is quicker than building an index. */
const FEW_ENTRIES = 16;
const INSPECT = /* @__PURE__ */ Symbol.for("nodejs.util.inspect.custom");

/**
 * Keeps names and values in two lists, not as pairs. If many `[name, value]` literals survive a garbage collection, V8
 * allocates all later ones in its old generation, and every form after that takes several times as long.
 * @internal
 */
export class FormEntries<F> {
  declare data: unknown;
  readonly #names: string[];
  readonly #values: (string | F)[];
  readonly #limits: NameLimits;
  #index: Map<string, (string | F)[]> | undefined;

  constructor(names: string[], values: (string | F)[], limits: NameLimits) {
    this.#names = names;
    this.#values = values;
    this.#limits = limits;
  }

  get(name: string): string | F | null {
    const values = this.#valuesOf(name);
    return values.length > 0 ? values[0] : null;
  }

  getAll(name: string): (string | F)[] {
    return [...this.#valuesOf(name)];
  }

  has(name: string): boolean {
    return this.#valuesOf(name).length > 0;
  }

  entries(): IterableIterator<[string, string | F]> {
    return new PairIterator(this.#names, this.#values);
  }

  keys(): IterableIterator<string> {
    return this.#names.values();
  }

  values(): IterableIterator<string | F> {
    return this.#values.values();
  }

  forEach(callback: (value: string | F, name: string, form: this) => void, thisArg?: unknown): void {
    for (let i = 0; i < this.#names.length; i++) callback.call(thisArg, this.#values[i], this.#names[i], this);
  }

  toObject(): Record<string, unknown> {
    return toNestedObject(this, this.#limits);
  }

  toJSON(): Record<string, unknown> {
    const describe = (value: unknown): unknown =>
      isBlob(value) ? { name: (value as File).name, type: value.type, size: value.size } : value;
    return toNestedObject(new PairIterator(this.#names, this.#values.map(describe)), this.#limits);
  }

  toFormData(): FormData {
    const data = new FormData();
    for (const [name, value] of this) {
      if (typeof value !== "string" && !isBlob(value)) throw new TypeError("FormData holds only strings and Blobs");
      data.append(name, value as string | Blob);
    }
    return data;
  }

  [Symbol.iterator](): IterableIterator<[string, string | F]> {
    return this.entries();
  }

  /** What `console.log` shows. Names are left flat, since nesting them can fail. */
  [INSPECT](depth: number | null, options: object, inspect: (value: unknown, options: object) => string): string {
    const shown = [...this.#byName()].map(([name, values]) => [name, values.length > 1 ? values : values[0]]);
    return `Form ${inspect(Object.fromEntries(shown), { ...options, depth })}`;
  }

  #valuesOf(name: string): (string | F)[] {
    if (this.#names.length <= FEW_ENTRIES) return this.#values.filter((_, i) => this.#names[i] === name);
    return this.#byName().get(name) ?? [];
  }

  #byName(): Map<string, (string | F)[]> {
    if (!this.#index) {
      this.#index = new Map();
      for (const [key, value] of this) if (!this.#index.get(key)?.push(value)) this.#index.set(key, [value]);
    }
    return this.#index;
  }
}

class PairIterator<Value> implements IterableIterator<[string, Value]> {
  readonly #names: string[];
  readonly #values: Value[];
  #at = 0;

  constructor(names: string[], values: Value[]) {
    this.#names = names;
    this.#values = values;
  }

  next(): IteratorResult<[string, Value], undefined> {
    const at = this.#at++;
    if (at >= this.#names.length) return { value: undefined, done: true };
    return { value: [this.#names[at], this.#values[at]], done: false };
  }

  [Symbol.iterator](): this {
    return this;
  }
}

import { isBlob } from "../reader/sources/index.ts";

/** A form's entries, in the order sent. `F` is what stands for a file. */
export interface Form<F = File> extends Iterable<[string, string | F]> {
  get(name: string): string | F | null;
  getAll(name: string): (string | F)[];
  has(name: string): boolean;
  /** Throws if `onFile` gave something other than a string or a Blob. */
  toFormData(): FormData;
}

/** Up to here, looking through the entries is quicker than indexing them. */
const FEW_ENTRIES = 16;

/**
 * Keeps names and values in two lists, not as pairs. If many `[name, value]` literals survive a garbage collection, V8
 * allocates all later ones in its old generation, and every form after that takes several times as long.
 */
export class FormEntries<F> implements Form<F> {
  readonly #names: string[];
  readonly #values: (string | F)[];
  #index: Map<string, (string | F)[]> | undefined;

  constructor(names: string[], values: (string | F)[]) {
    this.#names = names;
    this.#values = values;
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

  toFormData(): FormData {
    const data = new FormData();
    for (const [name, value] of this) {
      if (typeof value !== "string" && !isBlob(value)) throw new TypeError("FormData holds only strings and Blobs");
      data.append(name, value as string | Blob);
    }
    return data;
  }

  [Symbol.iterator](): IterableIterator<[string, string | F]> {
    return new PairIterator(this.#names, this.#values);
  }

  #valuesOf(name: string): (string | F)[] {
    if (this.#names.length <= FEW_ENTRIES) return this.#values.filter((_, i) => this.#names[i] === name);
    if (!this.#index) {
      this.#index = new Map();
      for (const [key, value] of this) if (!this.#index.get(key)?.push(value)) this.#index.set(key, [value]);
    }
    return this.#index.get(name) ?? [];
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

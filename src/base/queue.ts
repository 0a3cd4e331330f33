const NO_ITEMS: unknown[] = [];

/**
 * An empty array for the contents of one body. Once slow bodies have outlived collections, V8 makes a literal's arrays
 * in its old generation. There a dead one keeps its items alive, and quick bodies then cost twice as much.
 */
export function youngList<T>(): T[] {
  return NO_ITEMS.slice() as T[];
}

/** First in, first out. An array's `shift` gives up its storage whenever it empties, and so allocates for each item. */
export class Queue<T> {
  readonly #items = youngList<T | undefined>();
  #start = 0;
  #end = 0;

  get size(): number {
    return this.#end - this.#start;
  }

  push(item: T): void {
    this.#items[this.#end++] = item;
  }

  /** Storage is reused only once the queue has emptied, which its users bring about before they add more. */
  shift(): T | undefined {
    if (this.#start === this.#end) return undefined;
    const item = this.#items[this.#start];
    this.#items[this.#start] = undefined;
    if (++this.#start === this.#end) this.#start = this.#end = 0;
    return item;
  }
}

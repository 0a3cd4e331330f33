const NO_ITEMS: unknown[] = [];

/**
 * Use this in place of `[]` for a list of one body's chunks. If arrays from one literal often live long, as they do for
 * slow uploads, V8 allocates all later ones in its old generation. There a dead array keeps its chunks alive until the
 * next full collection, which doubles the cost of quick uploads. V8 does not track arrays made by `slice` in this way.
 */
export function youngList<T>(): T[] {
  return NO_ITEMS.slice() as T[];
}

/** First in, first out. A plain array would allocate for each item, as `shift` frees its storage when it empties. */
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

  /** Slots are reused only after the queue has emptied. A queue that never empties would grow without bound. */
  shift(): T | undefined {
    if (this.#start === this.#end) return undefined;
    const item = this.#items[this.#start];
    this.#items[this.#start] = undefined;
    if (++this.#start === this.#end) this.#start = this.#end = 0;
    return item;
  }
}

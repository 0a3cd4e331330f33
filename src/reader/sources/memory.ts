import { asBytes, type Bytes, isArrayBuffer } from "../../base/bytes.ts";
import { encodeUtf8 } from "../../text/encode.ts";
import type { Feed, Polled } from "../feed.ts";

/** The bytes of a source that is one piece of memory: a string, a buffer or a view of one. */
export function bytesOf(source: unknown): Bytes | undefined {
  if (typeof source === "string") return encodeUtf8(source);
  return ArrayBuffer.isView(source) || isArrayBuffer(source) ? asBytes(source) : undefined;
}

export class ArrayFeed implements Feed {
  readonly #chunks: unknown[];
  #next = 0;

  constructor(chunks: unknown[]) {
    this.#chunks = chunks;
  }

  get hasBacklog(): boolean {
    return this.#next < this.#chunks.length;
  }

  poll(): Polled<Bytes> {
    return this.hasBacklog ? asBytes(this.#chunks[this.#next++]) : null;
  }

  release(): void {}
}

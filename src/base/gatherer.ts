import { type Bytes, checkAttached, NO_BYTES } from "./bytes.ts";

/** Smaller pieces are copied together: a view costs some 100 bytes and keeps its whole chunk alive. */
const SMALL_PIECE = 2048;
const LARGEST_BLOCK = 65536;

/** Collects pieces in linear time, using little more memory than their total size. Large pieces are not copied. */
export class Gatherer {
  size = 0;
  #pieces: Bytes[] = [];
  #block = NO_BYTES;
  /** `#block[#blockStart, #blockEnd)` holds the bytes that follow `#pieces`. */
  #blockStart = 0;
  #blockEnd = 0;

  push(bytes: Bytes): void {
    // The first two pieces are never copied here, so a record that spans two chunks is copied only once, in `take`.
    if (this.#pieces.length < 2 || bytes.length >= SMALL_PIECE) {
      this.#sealBlock();
      this.#pieces.push(bytes);
    } else {
      if (this.#blockEnd + bytes.length > this.#block.length) {
        this.#sealBlock();
        this.#block = new Uint8Array(Math.min(2 * (this.size + bytes.length), LARGEST_BLOCK));
        this.#blockStart = this.#blockEnd = 0;
      }
      this.#block.set(bytes, this.#blockEnd);
      this.#blockEnd += bytes.length;
    }
    this.size += bytes.length;
  }

  /** Empties the gatherer. */
  takePieces(): Bytes[] {
    this.#sealBlock();
    const pieces = this.#pieces;
    this.#pieces = [];
    this.size = 0;
    for (const piece of pieces) checkAttached(piece);
    return pieces;
  }

  /** Empties the gatherer into one array, which is the piece itself if there was only one. */
  take(): Bytes {
    const size = this.size;
    const pieces = this.takePieces();
    if (pieces.length === 1) return pieces[0];
    const joined = new Uint8Array(size);
    let at = 0;
    for (const piece of pieces) {
      joined.set(piece, at);
      at += piece.length;
    }
    return joined;
  }

  #sealBlock(): void {
    if (this.#blockEnd > this.#blockStart) this.#pieces.push(this.#block.subarray(this.#blockStart, this.#blockEnd));
    this.#blockStart = this.#blockEnd;
  }
}

// Finds a delimiter of any length in a stream of chunks, in linear time. The kernel searches within a chunk for the
// probe: the delimiter, or its first bytes if it is long. Knuth-Morris-Pratt matches the rest, and across chunks.

import { asBytes, type Bytes } from "../../base/bytes.ts";
import { MOST_MATCHES, WINDOW_SIZE } from "../../kernels/search/contract.ts";
import { searchKernel } from "../../kernels/search/index.ts";
import { encodeUtf8 } from "../../text/encode.ts";

/** The kernel may compare the whole probe at each position, so the probe must be short. */
const LONGEST_PROBE = 64;
/** For a long delimiter, every hit of the probe ends the kernel's call. A small window wastes less copying. */
const PROBE_WINDOW_SIZE = 4096;

export class Delimiter {
  readonly bytes: Bytes;
  /** How many of the delimiter's first bytes the input so far ends with. */
  matched = 0;
  readonly #kernel = searchKernel();
  readonly #probe: Bytes;
  /** The KMP table: if `i` bytes have matched and the next one differs, entry `i` says how many still match. */
  #fallbacks: number[] | undefined;

  constructor(delimiter: string | Uint8Array) {
    this.bytes = typeof delimiter === "string" ? encodeUtf8(delimiter) : asBytes(delimiter).slice();
    if (this.bytes.length === 0) throw new RangeError("the delimiter must not be empty");
    this.#probe = this.bytes.length > LONGEST_PROBE ? this.bytes.slice(0, LONGEST_PROBE) : this.bytes;
  }

  /** Continues the search in `chunk[start, end)`. Lists where up to `most` delimiters end, and returns their count. */
  scan(chunk: Bytes, start: number, end: number, most: number, ends: Int32Array | number[]): number {
    const probe = this.#probe;
    const isWhole = probe === this.bytes;
    let count = 0;
    let at = start;
    /** The kernel found no probe in `[tail, end)`, so at most the start of a delimiter lies there. */
    let tail = end;
    while (at < end && count < most) {
      // Once a partial match lies wholly in this chunk, the kernel can take over from its start.
      const handOver = this.matched === 0 || (isWhole && at - this.matched >= start);
      if (handOver && at < tail && end - at >= probe.length) {
        at -= this.matched;
        this.matched = 0;
        const stop = Math.min(at + (isWhole ? WINDOW_SIZE : PROBE_WINDOW_SIZE), end);
        const wanted = isWhole ? Math.min(most - count, MOST_MATCHES) : 1;
        const hits = this.#kernel.find(chunk, at, stop, probe, wanted);
        const { found } = this.#kernel;
        const base = at + probe.length;
        if (hits > 0) at = base + found[hits - 1];
        if (isWhole) for (let i = 0; i < hits; i++) ends[count++] = base + found[i];
        else if (hits > 0) this.matched = probe.length;
        if (hits < wanted) {
          at = Math.max(at, stop - probe.length + 1);
          if (stop === end) tail = at;
        }
      } else if (this.#advance(chunk[at++])) ends[count++] = at;
    }
    return count;
  }

  /** True if `byte` completes the delimiter. */
  #advance(byte: number): boolean {
    const { bytes } = this;
    let matched = this.matched;
    while (matched > 0 && bytes[matched] !== byte) {
      this.#fallbacks ??= fallbacksOf(bytes);
      matched = this.#fallbacks[matched];
    }
    if (bytes[matched] === byte) matched++;
    this.matched = matched === bytes.length ? 0 : matched;
    return matched === bytes.length;
  }
}

function fallbacksOf(bytes: Bytes): number[] {
  const fallbacks = [0, 0];
  for (let i = 1, matched = 0; i < bytes.length; i++) {
    while (matched > 0 && bytes[matched] !== bytes[i]) matched = fallbacks[matched];
    if (bytes[matched] === bytes[i]) matched++;
    fallbacks.push(matched);
  }
  return fallbacks;
}

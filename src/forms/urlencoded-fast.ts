// The fast paths of the urlencoded parser. They give exactly what its byte-by-byte rules give, and leave to those rules
// whatever is near a limit, is not UTF-8, or is cut in the middle of a name or an escape.

import type { Bytes } from "../base/bytes.ts";
import { decodeAscii, indexOfByte } from "../kernels/native.ts";
import * as Kernel from "../kernels/urlencoded/contract.ts";
import { urlencodedKernel } from "../kernels/urlencoded/index.ts";
import { CHARSET_FIELD } from "../multipart/read/core.ts";
import { encodeLatin1 } from "../text/encode.ts";
import { decodeUtf8 } from "../text/utf8.ts";
import { AMPERSAND, PERCENT, UrlencodedParser } from "./urlencoded.ts";

const SHORT_VALUE = 256;

/** `form.addPair` must not run the user's code, which could call the kernel and overwrite the results being read. */
export class FastUrlencodedParser extends UrlencodedParser {
  readonly #kernel = urlencodedKernel();
  /** A short value that a window's end has cut off. Usually the body ends there too, and this is all of it. */
  #lastValue: string | undefined;

  protected override decode(bytes: Bytes, size: number): string {
    const value = this.#lastValue;
    this.#lastValue = undefined;
    return value ?? super.decode(bytes, size);
  }

  protected override parse(chunk: Bytes, size: number): void {
    /** The fast paths have declined the bytes before here. */
    let slowEnd = 0;
    for (let at = 0; at < size; ) {
      if (this.#lastValue !== undefined) {
        this.append(encodeLatin1(this.#lastValue), true);
        this.#lastValue = undefined;
      }
      const inValue = this.name !== undefined && this.digitsDue === 0;
      if (at < slowEnd || !(inValue || (this.offset === this.pairStart && this.readsUtf8))) {
        this.step(chunk[at++]);
        continue;
      }
      const end = windowEnd(chunk, at, size);
      const before = this.offset;
      const isDone = end === at || (inValue ? this.#takeValue(chunk, at, end) : this.#takePairs(chunk, at, end));
      const used = this.offset - before;
      // If the fast path took nothing, `step` must read the next byte. If it declined, `step` reads the rest of the
      // window.
      slowEnd = isDone ? at + Math.max(used, 1) : end;
      at += used;
    }
  }

  /** Adds to the current value, up to its `&`. False if it declines. */
  #takeValue(chunk: Bytes, start: number, windowEnd: number): boolean {
    const ampersand = indexOfByte(chunk, AMPERSAND, start);
    const end = ampersand < 0 ? windowEnd : Math.min(ampersand, windowEnd);
    if (end === start) return true;
    const { output, results } = this.#kernel;
    this.#kernel.unescape(chunk, start, end);
    const size = results[Kernel.OUTPUT_SIZE];
    if (this.size + size > this.limits.maxFieldSize) return false;
    this.append(output.subarray(0, size), results[Kernel.IS_ASCII] === 1);
    this.offset += end - start;
    return true;
  }

  /** Takes the whole pairs of a window, and begins the one that it cuts off. False if it declines some of them. */
  #takePairs(chunk: Bytes, start: number, end: number): boolean {
    const { output, results } = this.#kernel;
    const count = this.#kernel.unescape(chunk, start, end);
    const outputSize = results[Kernel.OUTPUT_SIZE];
    const lastValue = results[Kernel.LAST_VALUE];
    const isAscii = results[Kernel.IS_ASCII] === 1;
    const lastPair = Kernel.FIRST_PAIR + (count - 1) * Kernel.PAIR_SIZE;
    const decodesAll = isAscii && outputSize - lastValue <= SHORT_VALUE;
    // Otherwise the end is not decoded yet: it may be long, or stop in the middle of a character.
    let textSize = decodesAll ? outputSize : lastValue;
    if (textSize < 0) textSize = output.lastIndexOf(AMPERSAND, outputSize - 1) + 1;
    const text = isAscii ? decodeAscii(output, 0, textSize) : decodeUtf8(output.subarray(0, textSize));
    if (!isAscii && text.includes("\ufffd")) return false;

    const { maxFieldSize } = this.limits;
    // A unit of text is at most three bytes. A name's limit is never below a value's.
    const maxLength = isAscii ? maxFieldSize : maxFieldSize / 3;
    const base = this.offset;
    for (let pair = Kernel.FIRST_PAIR, nameStart = 0; ; pair += Kernel.PAIR_SIZE) {
      const nameEnd = results[pair + Kernel.NAME_END];
      const valueEnd = results[pair + Kernel.VALUE_END];
      if (pair === lastPair && lastValue < 0) return true;
      const name = text.slice(nameStart, nameEnd);
      if (name.length > maxLength || name === CHARSET_FIELD) return false;
      if (pair === lastPair) {
        if (outputSize - lastValue > maxFieldSize) return false;
        this.name = name;
        if (decodesAll) this.#lastValue = text.slice(lastValue);
        else this.append(output.subarray(lastValue, outputSize), isAscii);
        this.offset = base + end - start;
        return true;
      }
      if (valueEnd - nameEnd - 1 > maxLength) return false;
      const ampersand = base + results[pair + Kernel.INPUT_END];
      if (valueEnd > nameStart) this.form.addPair(name, text.slice(nameEnd + 1, valueEnd), ampersand);
      this.offset = this.pairStart = ampersand + 1;
      nameStart = valueEnd + 1;
    }
  }
}

/** Where the window from `start` on ends. It leaves out an escape that its end would cut. */
function windowEnd(chunk: Bytes, start: number, size: number): number {
  const end = Math.min(start + Kernel.WINDOW_SIZE, size);
  const cut = chunk[end - 1] === PERCENT ? 1 : chunk[end - 2] === PERCENT ? 2 : 0;
  return Math.max(end - cut, start);
}

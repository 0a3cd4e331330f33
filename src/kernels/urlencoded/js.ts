// The twin of assembly/urlencoded.

import { hexValue, SPACE } from "../ascii.ts";
import * as Contract from "./contract.ts";

const PERCENT = 37;
const AMPERSAND = 38;
const PLUS = 43;
const EQUALS = 61;

export function jsUrlencodedKernel(): Contract.UrlencodedKernel {
  const output = new Uint8Array(Contract.WINDOW_SIZE);
  const results = new Int32Array(Contract.FIRST_PAIR + Contract.PAIR_SIZE * (Contract.WINDOW_SIZE + 1));
  const digits = Int8Array.from({ length: 256 }, (_, byte) => hexValue(byte));

  function addPair(count: number, nameEnd: number, valueEnd: number, inputEnd: number): number {
    const pair = Contract.FIRST_PAIR + count * Contract.PAIR_SIZE;
    results[pair + Contract.NAME_END] = nameEnd < 0 ? valueEnd : nameEnd;
    results[pair + Contract.VALUE_END] = valueEnd;
    results[pair + Contract.INPUT_END] = inputEnd;
    return count + 1;
  }

  function unescapePairs(bytes: Uint8Array, start: number, end: number): number {
    let size = 0;
    /** How many more bytes than UTF-16 units the output has so far. */
    let surplus = 0;
    let isAscii = 1;
    let count = 0;
    let nameEnd = -1;
    let lastValue = -1;
    for (let at = start; at < end; at++) {
      let byte = bytes[at];
      if (byte === PERCENT && at + 2 < end) {
        const escaped = (digits[bytes[at + 1]] << 4) | digits[bytes[at + 2]];
        if (escaped >= 0) {
          byte = escaped;
          at += 2;
        }
      } else if (byte === PLUS) byte = SPACE;
      else if (byte === AMPERSAND) {
        count = addPair(count, nameEnd, size - surplus, at - start);
        nameEnd = lastValue = -1;
      } else if (byte === EQUALS && lastValue < 0) {
        nameEnd = size - surplus;
        lastValue = size + 1;
      }
      if (byte >= 0x80) {
        isAscii = 0;
        surplus += byte < 0xc0 ? 1 : byte >= 0xf0 ? -1 : 0;
      }
      output[size++] = byte;
    }
    results[Contract.OUTPUT_SIZE] = size;
    results[Contract.LAST_VALUE] = lastValue;
    results[Contract.IS_ASCII] = isAscii;
    return addPair(count, nameEnd, size - surplus, end - start);
  }

  return { output, results, unescape: unescapePairs };
}

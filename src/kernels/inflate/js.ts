// The twin of assembly/inflate. A block header or a symbol is read whole or not at all: POSITION moves only past
// complete ones. The bits after the input's end are arbitrary, and so each read is checked against the end before
// its value may count as a fault.

import {
  BAD_BLOCK_TYPE,
  BAD_CODE_LENGTHS,
  BAD_DISTANCE,
  BAD_HUFFMAN_CODE,
  BAD_STORED_LENGTH,
  BAD_SYMBOL,
  CONTINUE,
  DONE,
  HISTORY_START,
  INPUT_SIZE,
  type InflateKernel,
  NEEDS_INPUT,
  OUT,
  OUTPUT_FULL,
  OUTPUT_SIZE,
  PHASE,
  POSITION,
  PROGRESS,
  STATE_WORDS,
} from "./contract.ts";
import { adler32Over, crc32Over } from "./js-checksums.ts";
import { HuffmanCode, INVALID } from "./js-huffman.ts";

// The private words of the state, as in assembly/inflate/state.ts.
const IS_LAST_BLOCK = 5;
const LITLEN_COUNT = 6;
const DISTANCE_COUNT = 7;

const IN_HEADER = 0;
const IN_STORED = 1;
const IN_SYMBOLS = 2;
const FINISHED = 3;

const FIXED_LITLEN_COUNT = 288;
const PRECODE_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];
const LITLEN_BITS = 11;
const DISTANCE_BITS = 9;
/** The flag of an entry. Without it, a literal/length entry is a length, or with a value of 0 the block's end. */
const LITERAL = 256;
/** The most that one symbol uses of the input and makes of the output. */
const SYMBOL_BITS = 48;
const SYMBOL_BYTES = 258;
/** A longer run of one byte is left to the careful loop, which fills it natively. */
const LONG_RUN = 64;
/** Loads and stores may run this far past the bytes in use. */
const SLACK = 16;

function litlenMeaning(symbol: number): number {
  if (symbol <= 256) return symbol < 256 ? (symbol << 9) | LITERAL : 0;
  if (symbol >= 285) return symbol === 285 ? 258 << 9 : INVALID;
  const extraBits = (symbol - 261) >> 2;
  return symbol < 265 ? (symbol - 254) << 9 : ((3 + ((4 | ((symbol - 261) & 3)) << extraBits)) << 9) | (extraBits << 4);
}

function distanceMeaning(symbol: number): number {
  if (symbol > 29) return INVALID;
  const extraBits = (symbol >> 1) - 1;
  return symbol < 2 ? (symbol + 1) << 9 : ((1 + ((2 | (symbol & 1)) << extraBits)) << 9) | (extraBits << 4);
}

export function jsInflateKernel(): InflateKernel {
  const bytes = new Uint8Array(INPUT_SIZE + OUTPUT_SIZE + 2 * SLACK);
  const view = new DataView(bytes.buffer);
  const state = new Int32Array(STATE_WORDS);
  const codeLengths = new Uint8Array(state.buffer, 32);
  const precodeLengths = new Uint8Array(PRECODE_ORDER.length);
  const precode = new HuffmanCode(0, (symbol) => symbol << 9);
  const litlens = new HuffmanCode(LITLEN_BITS, litlenMeaning);
  const distances = new HuffmanCode(DISTANCE_BITS, distanceMeaning);
  const litlenTable = litlens.table;
  const distanceTable = distances.table;
  /** The look-up tables are built after a block's first symbol, so that empty blocks stay cheap. */
  let hasTables = false;

  /** The 25 or more input bits from `position` on, the first one lowest. */
  const peek = (position: number): number => view.getInt32(position >> 3, true) >> (position & 7);
  const extraBitsOf = (entry: number): number => (entry >> 4) & 15;
  /** An entry's value plus its extra bits, which are the lowest of `bits`. */
  const withExtra = (entry: number, bits: number): number => (entry >> 9) + (bits & ~(-1 << extraBitsOf(entry)));

  function loadCodes(): boolean {
    const split = state[LITLEN_COUNT];
    hasTables = false;
    return (
      litlens.build(codeLengths, 0, split, true) &&
      distances.build(codeLengths, split, split + state[DISTANCE_COUNT], true)
    );
  }

  function useFixedCodes(): void {
    // Only the fixed code has this many symbols, so it is loaded already.
    if (state[LITLEN_COUNT] === FIXED_LITLEN_COUNT) return;
    state[LITLEN_COUNT] = FIXED_LITLEN_COUNT;
    state[DISTANCE_COUNT] = 32;
    codeLengths.fill(8).fill(9, 144, 256).fill(7, 256, 280).fill(5, FIXED_LITLEN_COUNT);
    loadCodes();
  }

  function readDynamicCodes(start: number, endPosition: number): number {
    const counts = peek(start);
    const litlenCount = 257 + (counts & 31);
    const distanceCount = 1 + ((counts >> 5) & 31);
    const precodeCount = 4 + ((counts >> 10) & 15);
    let position = start + 14;
    if (position > endPosition) return NEEDS_INPUT;
    if (litlenCount > 286 || distanceCount > 30) return BAD_CODE_LENGTHS;
    if (position + 3 * precodeCount > endPosition) return NEEDS_INPUT;
    precodeLengths.fill(0);
    for (let i = 0; i < precodeCount; i++, position += 3) precodeLengths[PRECODE_ORDER[i]] = peek(position) & 7;
    if (!precode.build(precodeLengths, 0, precodeLengths.length, false)) return BAD_HUFFMAN_CODE;

    state[LITLEN_COUNT] = litlenCount;
    state[DISTANCE_COUNT] = distanceCount;
    for (let at = 0, end = litlenCount + distanceCount; at < end; ) {
      const entry = precode.decode(peek(position));
      const symbol = entry >> 9;
      const extraBits = symbol < 16 ? 0 : symbol === 18 ? 7 : symbol - 14;
      position += entry & 15;
      const runEnd = at + (symbol < 16 ? 1 : symbol === 18 ? 11 : 3) + (peek(position) & ~(-1 << extraBits));
      position += extraBits;
      if (position > endPosition) return NEEDS_INPUT;
      if (runEnd > end || (symbol === 16 && at === 0)) return BAD_CODE_LENGTHS;
      const length = symbol < 16 ? symbol : symbol === 16 ? codeLengths[at - 1] : 0;
      while (at < runEnd) codeLengths[at++] = length;
    }
    if (!codeLengths[256] || !loadCodes()) return BAD_HUFFMAN_CODE;
    state[POSITION] = position;
    return CONTINUE;
  }

  function readBlockHeader(endPosition: number): number {
    const header = peek(state[POSITION]);
    const position = state[POSITION] + 3;
    if (position > endPosition) return NEEDS_INPUT;
    state[IS_LAST_BLOCK] = header & 1;
    const type = (header >> 1) & 3;
    if (type === 0) {
      const sizePosition = (position + 7) & ~7;
      if (sizePosition + 32 > endPosition) return NEEDS_INPUT;
      const sizes = peek(sizePosition);
      if (~sizes >>> 16 !== (sizes & 0xffff)) return BAD_STORED_LENGTH;
      state[PROGRESS] = sizes & 0xffff;
      state[POSITION] = sizePosition + 32;
    } else if (type === 1) {
      useFixedCodes();
      state[POSITION] = position;
    } else {
      const status = type === 2 ? readDynamicCodes(position, endPosition) : BAD_BLOCK_TYPE;
      if (status !== CONTINUE) return status;
    }
    state[PHASE] = type === 0 ? IN_STORED : IN_SYMBOLS;
    return CONTINUE;
  }

  function endBlock(): number {
    state[PHASE] = state[IS_LAST_BLOCK] ? FINISHED : IN_HEADER;
    return CONTINUE;
  }

  function copyStored(endPosition: number, outEnd: number): number {
    const at = state[POSITION] >> 3;
    const count = Math.min(state[PROGRESS], (endPosition >> 3) - at, outEnd - state[OUT]);
    bytes.copyWithin(state[OUT], at, at + count);
    state[OUT] += count;
    state[POSITION] += count << 3;
    state[PROGRESS] -= count;
    if (state[PROGRESS] === 0) return endBlock();
    return state[POSITION] === endPosition ? NEEDS_INPUT : OUTPUT_FULL;
  }

  /** Writes up to 7 bytes past `end`. */
  const copyMatch = (start: number, end: number, distance: number): void => {
    if (distance < 4) for (let to = start; to < end; to++) bytes[to] = bytes[to - distance];
    else {
      for (let to = start; to < end; to += 8) {
        view.setInt32(to, view.getInt32(to - distance, true), true);
        view.setInt32(to + 4, view.getInt32(to + 4 - distance, true), true);
      }
    }
  };

  /** Decodes one symbol with every check. A match that does not fit is written in part, and read again next time. */
  function decodeCarefully(endPosition: number, outEnd: number): number {
    const out = state[OUT];
    let position = state[POSITION];
    let entry = litlens.decode(peek(position));
    position += entry & 15;
    if (position > endPosition) return NEEDS_INPUT;
    if (entry < 0) return BAD_SYMBOL;
    if (entry & LITERAL) {
      if (out === outEnd) return OUTPUT_FULL;
      bytes[state[OUT]++] = entry >> 9;
    } else if (entry >> 9 === 0) endBlock();
    else {
      const matchEnd = out + withExtra(entry, peek(position)) - state[PROGRESS];
      position += extraBitsOf(entry);
      entry = distances.decode(peek(position));
      position += entry & 15;
      if (position > endPosition) return NEEDS_INPUT;
      if (entry < 0) return BAD_SYMBOL;
      const distance = withExtra(entry, peek(position));
      position += extraBitsOf(entry);
      if (position > endPosition) return NEEDS_INPUT;
      if (distance > out - state[HISTORY_START]) return BAD_DISTANCE;
      state[OUT] = Math.min(matchEnd, outEnd);
      if (distance === 1) bytes.fill(bytes[out - 1], out, state[OUT]);
      else copyMatch(out, state[OUT], distance);
      if (matchEnd > outEnd) {
        state[PROGRESS] += outEnd - out;
        return OUTPUT_FULL;
      }
      state[PROGRESS] = 0;
    }
    state[POSITION] = position;
    return CONTINUE;
  }

  /** Decodes until it passes a limit or meets something unusual. A whole symbol must fit after each limit. */
  function decodeFast(positionLimit: number, outLimit: number): void {
    const historyStart = state[HISTORY_START];
    let position = state[POSITION];
    let out = state[OUT];
    while (position <= positionLimit && out <= outLimit) {
      let bits = peek(position);
      let entry = litlenTable[bits & ((1 << LITLEN_BITS) - 1)];
      // Not in the table, invalid, or the block's end.
      if (entry < LITERAL) break;
      bits >>= entry & 15;
      let next = (position + (entry & 15)) | 0;
      if (entry & LITERAL) {
        bytes[out++] = entry >> 9;
        position = next;
        // Enough bits are loaded for a second literal.
        entry = litlenTable[bits & ((1 << LITLEN_BITS) - 1)];
        if (entry > 0 && entry & LITERAL) {
          bytes[out++] = entry >> 9;
          position = (position + (entry & 15)) | 0;
        }
        continue;
      }
      const matchEnd = out + withExtra(entry, bits);
      next += extraBitsOf(entry);
      entry = distanceTable[(bits >> extraBitsOf(entry)) & ((1 << DISTANCE_BITS) - 1)];
      next += entry & 15;
      const distance = withExtra(entry, peek(next));
      if (entry <= 0 || distance > out - historyStart) break;
      // A call to `fill` here would slow the whole loop.
      if (distance === 1 && matchEnd - out > LONG_RUN) break;
      position = next + extraBitsOf(entry);
      copyMatch(out, matchEnd, distance);
      out = matchEnd;
    }
    state[POSITION] = position;
    state[OUT] = out;
  }

  function decodeSymbols(endPosition: number, outEnd: number): number {
    const positionLimit = endPosition - SYMBOL_BITS;
    const outLimit = outEnd - SYMBOL_BYTES;
    for (;;) {
      const status = decodeCarefully(endPosition, outEnd);
      if (status !== CONTINUE || state[PHASE] !== IN_SYMBOLS) return status;
      if (state[POSITION] > positionLimit || state[OUT] > outLimit) continue;
      if (!hasTables) {
        litlens.fillTable();
        distances.fillTable();
        hasTables = true;
      }
      decodeFast(positionLimit, outLimit);
    }
  }

  function inflate(inputEnd: number, outEnd: number): number {
    const endPosition = inputEnd << 3;
    let status: number;
    do {
      const phase = state[PHASE];
      if (phase === IN_HEADER) status = readBlockHeader(endPosition);
      else if (phase === IN_STORED) status = copyStored(endPosition, outEnd);
      else status = phase === IN_SYMBOLS ? decodeSymbols(endPosition, outEnd) : DONE;
    } while (status === CONTINUE && state[PHASE] !== IN_HEADER);
    return status;
  }

  const output = INPUT_SIZE + SLACK;
  return { bytes, state, input: 0, output, inflate, loadCodes, crc32: crc32Over(view), adler32: adler32Over(bytes) };
}

// Deflate's blocks, RFC 1951 §3.2.3. A block header or a symbol is read whole or not at all: `state.position` moves
// only past complete ones, so the kernel can stop anywhere. The bits after the input's end are arbitrary, and so
// each read is checked against the end before its value may count as a fault.

import {
  buildCode,
  countOf,
  decodeSymbol,
  distanceBase,
  distanceExtraBits,
  END_OF_BLOCK,
  LAST_DISTANCE_SYMBOL,
  LAST_LENGTH_SYMBOL,
  lengthBase,
  lengthExtraBits,
  nextCodeword,
  symbolAt,
} from "./codes";
import { copyMatch } from "./copy";
import { decodeFast, STEP_BITS, STEP_BYTES } from "./fast-loop";
import {
  CODE_LENGTHS,
  DERIVED,
  DERIVED_SIZE,
  DISTANCE_CODE,
  LITLEN_CODE,
  lowBits,
  Phase,
  peek,
  Status,
  state,
} from "./state";
import { buildTables, pairTables } from "./tables";

/** The precode is the code in which a dynamic block writes its code lengths. */
const PRECODE_ORDER: usize = memory.data<u8>([16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]);
const PRECODE_SYMBOLS: u32 = 19;
const PRECODE_BITS: u32 = 7;
const PRECODE_LENGTHS: usize = memory.data(PRECODE_SYMBOLS);
const PRECODE: usize = memory.data(64 + 2 * PRECODE_SYMBOLS, 16);
/** Entries are `symbol << 3 | length`. */
const PRECODE_TABLE: usize = memory.data(1 << PRECODE_BITS);
const FIXED_LITLEN_COUNT: u32 = 288;

/** The look-up tables are built after a block's first symbol, so that empty blocks stay cheap. */
let hasTables = false;
/** The tables are tuned for a long block once it has run for this many bits, so that short blocks stay cheap. */
const SHORT_BLOCK_BITS: u32 = 8192;
let bitsUntilTuning: u32 = 0;
let isTuned = false;

/** A copy of the fixed code and its tables. Short blocks alternate between the two kinds of code. */
const FIXED_DERIVED: usize = memory.data(DERIVED_SIZE, 64);
let hasFixedCopy = false;

function buildCodes(): bool {
  hasTables = isTuned = false;
  return (
    buildCode(LITLEN_CODE, CODE_LENGTHS, state.litlenCount, true) &&
    buildCode(DISTANCE_CODE, CODE_LENGTHS + state.litlenCount, state.distanceCount, true)
  );
}

function loadFixedCodes(): void {
  state.litlenCount = FIXED_LITLEN_COUNT;
  if (hasFixedCopy) memory.copy(DERIVED, FIXED_DERIVED, DERIVED_SIZE);
  else {
    state.distanceCount = 32;
    memory.fill(CODE_LENGTHS, 8, FIXED_LITLEN_COUNT);
    memory.fill(CODE_LENGTHS + 144, 9, 112);
    memory.fill(CODE_LENGTHS + 256, 7, 24);
    memory.fill(CODE_LENGTHS + FIXED_LITLEN_COUNT, 5, 32);
    buildCodes();
    buildTables();
    // Compressors choose the fixed code for short data, which has few matches.
    pairTables(true);
    memory.copy(FIXED_DERIVED, DERIVED, DERIVED_SIZE);
  }
  hasFixedCopy = hasTables = true;
  isTuned = false;
}

/** Must follow when a saved state is put back. Only the fixed code has FIXED_LITLEN_COUNT symbols. */
export function loadCodes(): void {
  if (state.litlenCount === FIXED_LITLEN_COUNT) loadFixedCodes();
  else buildCodes();
}

function readPrecode(position: u32, count: u32): bool {
  let bits = peek(position);
  for (let i: u32 = 0; i < PRECODE_SYMBOLS; i++, bits >>= 3) {
    store<u8>(PRECODE_LENGTHS + load<u8>(PRECODE_ORDER + i), i < count ? <u32>bits & 7 : 0);
  }
  if (!buildCode(PRECODE, PRECODE_LENGTHS, PRECODE_SYMBOLS, false)) return false;
  let codeword: u32 = 0;
  let rank: u32 = 0;
  for (let length: u32 = 1; length <= PRECODE_BITS; length++) {
    for (const end = rank + countOf(PRECODE, length); rank < end; rank++) {
      const entry = (symbolAt(PRECODE, rank) << 3) | length;
      for (let at = codeword; at < 1 << PRECODE_BITS; at += 1 << length) store<u8>(at, entry, PRECODE_TABLE);
      codeword = nextCodeword(codeword, length);
    }
  }
  return true;
}

/** Reads the codes of a dynamic block, §3.2.7, from `position` on. */
function readDynamicCodes(position: u32, endPosition: u32): Status {
  const counts = <u32>peek(position);
  const litlenCount: u32 = 257 + (counts & 31);
  const distanceCount: u32 = 1 + ((counts >> 5) & 31);
  const precodeCount: u32 = 4 + ((counts >> 10) & 15);
  position += 14;
  if (position > endPosition) return Status.NeedsInput;
  if (litlenCount > LAST_LENGTH_SYMBOL + 1 || distanceCount > LAST_DISTANCE_SYMBOL + 1) return Status.BadCodeLengths;
  if (position + 3 * precodeCount > endPosition) return Status.NeedsInput;
  if (!readPrecode(position, precodeCount)) return Status.BadHuffmanCode;
  position += 3 * precodeCount;

  state.litlenCount = litlenCount;
  state.distanceCount = distanceCount;
  const end = CODE_LENGTHS + litlenCount + distanceCount;
  for (let at = CODE_LENGTHS; at < end; ) {
    const bits = inline.always(peek(position));
    const entry = <u32>load<u8>(<u32>bits & ((1 << PRECODE_BITS) - 1), PRECODE_TABLE);
    const symbol = entry >> 3;
    position += entry & 7;
    if (symbol < 16) {
      if (position > endPosition) return Status.NeedsInput;
      store<u8>(at++, symbol);
      continue;
    }
    const extraBits: u32 = symbol === 18 ? 7 : symbol - 14;
    const runEnd = at + (symbol === 18 ? 11 : 3) + inline.always(lowBits(bits >> (entry & 7), extraBits));
    position += extraBits;
    if (position > endPosition) return Status.NeedsInput;
    if (runEnd > end || (symbol === 16 && at === CODE_LENGTHS)) return Status.BadCodeLengths;
    const repeated = i8x16.splat(symbol === 16 ? load<u8>(at - 1) : 0);
    for (; at < runEnd; at += 16) v128.store(at, repeated);
    at = runEnd;
  }
  if (!load<u8>(CODE_LENGTHS + END_OF_BLOCK) || !buildCodes()) return Status.BadHuffmanCode;
  state.position = position;
  return Status.Continue;
}

function readBlockHeader(endPosition: u32): Status {
  const header = <u32>peek(state.position);
  const position = state.position + 3;
  if (position > endPosition) return Status.NeedsInput;
  state.isLastBlock = <bool>(header & 1);
  const type = (header >> 1) & 3;
  if (type === 0) {
    const at = (position + 7) >> 3;
    if ((at + 4) << 3 > endPosition) return Status.NeedsInput;
    if ((load<u16>(at) ^ load<u16>(at, 2)) !== 0xffff) return Status.BadStoredLength;
    state.progress = load<u16>(at);
    state.position = (at + 4) << 3;
  } else if (type === 1) {
    if (state.litlenCount !== FIXED_LITLEN_COUNT) loadFixedCodes();
    state.position = position;
  } else {
    const status = type === 2 ? readDynamicCodes(position, endPosition) : Status.BadBlockType;
    if (status !== Status.Continue) return status;
  }
  bitsUntilTuning = SHORT_BLOCK_BITS;
  state.phase = type === 0 ? Phase.Stored : Phase.Symbols;
  return Status.Continue;
}

function endBlock(): Status {
  state.phase = state.isLastBlock ? Phase.Done : Phase.BlockHeader;
  return Status.Continue;
}

function copyStored(endPosition: u32, outEnd: usize): Status {
  const count = min(state.progress, min((endPosition - state.position) >> 3, <u32>(outEnd - state.out)));
  memory.copy(state.out, state.position >> 3, count);
  state.out += count;
  state.position += count << 3;
  state.progress -= count;
  if (state.progress === 0) return endBlock();
  return state.position === endPosition ? Status.NeedsInput : Status.OutputFull;
}

/** Decodes one symbol with every check. A match that does not fit is written in part, and read again next time. */
function decodeCarefully(endPosition: u32, outEnd: usize): Status {
  const out = state.out;
  let position = state.position;
  let decoded = decodeSymbol(LITLEN_CODE, <u32>peek(position));
  let symbol = decoded >> 4;
  position += decoded & 15;
  if (position > endPosition) return Status.NeedsInput;
  if (symbol > LAST_LENGTH_SYMBOL) return Status.BadSymbol;
  if (symbol < END_OF_BLOCK) {
    if (out === outEnd) return Status.OutputFull;
    store<u8>(out, symbol);
    state.out = out + 1;
  } else if (symbol === END_OF_BLOCK) endBlock();
  else {
    const length = lengthBase(symbol) + lowBits(peek(position), lengthExtraBits(symbol)) - state.progress;
    position += lengthExtraBits(symbol);
    decoded = decodeSymbol(DISTANCE_CODE, <u32>peek(position));
    symbol = decoded >> 4;
    position += decoded & 15;
    if (position > endPosition) return Status.NeedsInput;
    if (symbol > LAST_DISTANCE_SYMBOL) return Status.BadSymbol;
    const distance = distanceBase(symbol) + lowBits(peek(position), distanceExtraBits(symbol));
    position += distanceExtraBits(symbol);
    if (position > endPosition) return Status.NeedsInput;
    if (distance > <u32>(out - state.historyStart)) return Status.BadDistance;
    const count = min(length, <u32>(outEnd - out));
    copyMatch(out, out + count, distance);
    state.out = out + count;
    if (count < length) {
      state.progress += count;
      return Status.OutputFull;
    }
    state.progress = 0;
  }
  state.position = position;
  return Status.Continue;
}

function tuneTables(): void {
  // The copy of the fixed code's tables was made for short blocks.
  if (state.litlenCount === FIXED_LITLEN_COUNT) buildTables();
  pairTables(false);
  isTuned = true;
}

function decodeSymbols(endPosition: u32, outEnd: usize): Status {
  const positionLimit = endPosition - STEP_BITS;
  const outLimit = outEnd - STEP_BYTES;
  const shortBlockEnd = state.position + bitsUntilTuning;
  let isFirst = true;
  while (true) {
    // A match that is written in part must be finished carefully.
    if ((hasTables || !isFirst) && !state.progress && state.position <= positionLimit && state.out <= outLimit) {
      if (!hasTables) buildTables();
      hasTables = true;
      if (!isTuned && state.position > shortBlockEnd) tuneTables();
      decodeFast(isTuned ? positionLimit : min(positionLimit, shortBlockEnd), outLimit);
    }
    const status = decodeCarefully(endPosition, outEnd);
    if (status !== Status.Continue || state.phase !== Phase.Symbols) {
      bitsUntilTuning = shortBlockEnd - min(shortBlockEnd, state.position);
      return status;
    }
    isFirst = false;
  }
}

/** Decodes from `state.position` to `state.out`, as far as the two ends allow. */
export function inflate(inputEnd: usize, outEnd: usize): Status {
  const endPosition = (<u32>inputEnd) << 3;
  let status = Status.Continue;
  while (status === Status.Continue) {
    if (state.phase === Phase.BlockHeader) status = readBlockHeader(endPosition);
    else if (state.phase === Phase.Stored) status = copyStored(endPosition, outEnd);
    else if (state.phase === Phase.Symbols) status = decodeSymbols(endPosition, outEnd);
    else status = Status.Done;
  }
  return status;
}

// The inflate kernel's memory. src/kernels/inflate/contract.ts describes the same layout to the caller.

const INPUT_SIZE = 65536 + 512;
const OUTPUT_SIZE = 32768 + 262144;
/** Loads and stores may run this far past the bytes in use. What they find there never decides a result. */
const SLACK = 256;

@unmanaged
export class State {
  /** The address of the next input bit: eight times its byte's, plus its place in the byte. */
  position: u32;
  out: usize;
  /** The oldest byte that a match may copy. */
  historyStart: usize;
  phase: Phase;
  /** In a stored block, the bytes left. Otherwise, the bytes of the match at `position` that are written already. */
  progress: u32;
  isLastBlock: bool;
  litlenCount: u32;
  distanceCount: u32;
}

export const INFLATE_STATE: usize = memory.data(32 + 320 + SLACK, 64);
export const INFLATE_INPUT: usize = memory.data(INPUT_SIZE + SLACK, 64);
export const INFLATE_OUTPUT: usize = memory.data(OUTPUT_SIZE + SLACK, 64);
export const state = changetype<State>(INFLATE_STATE);
/** A byte for each literal/length symbol of the block, then one for each distance symbol. */
export const CODE_LENGTHS: usize = INFLATE_STATE + 32;

// All that is derived from the code lengths lies together, so that the fixed code's can be put back with one copy.
export const DERIVED_SIZE = 3 * 8192 + 640 + 128 + 4;
export const DERIVED: usize = memory.data(DERIVED_SIZE, 64);
export const LITLEN_TABLE: usize = DERIVED;
export const SECOND_TABLE: usize = LITLEN_TABLE + 8192;
export const DISTANCE_BASES: usize = SECOND_TABLE + 8192;
export const LITLEN_CODE: usize = DISTANCE_BASES + 8192;
export const DISTANCE_CODE: usize = LITLEN_CODE + 640;
/** The codeword length that the block's symbols most often have. */
export const USUAL_LENGTH: usize = DISTANCE_CODE + 128;

export enum Phase {
  BlockHeader,
  Stored,
  Symbols,
  Done,
}

export enum Status {
  Continue,
  Done,
  NeedsInput,
  OutputFull,
  BadBlockType,
  BadStoredLength,
  BadCodeLengths,
  BadHuffmanCode,
  BadSymbol,
  BadDistance,
}

/** The 57 or more input bits from `position` on, the first one lowest. */
export function peek(position: u32): u64 {
  return load<u64>(position >> 3) >> (position & 7);
}

export function lowBits(bits: u64, count: u32): u32 {
  return <u32>bits & ((1 << count) - 1);
}

// What both inflate kernels do. A kernel decodes raw deflate (RFC 1951) inside its own memory, for one stream at a
// time; all that it knows of that stream is in the state and the history. Addresses are indexes into `bytes`.

/** The most input that a call takes, and the usual bound on its output. */
export const STEP_SIZE = 65536;
/** The most output that a call can be asked for. */
export const LARGEST_STEP = 262144;
/** Room for a step after the longest unfinished block header. Its contents are lost after each step. */
export const INPUT_SIZE = 66048;
export const HISTORY_SIZE = 32768;
/** The history, then room for the largest step. */
export const OUTPUT_SIZE = 294912;

// The state is eight words, then the block's code lengths. The caller may read and write these five.
/** The address of the next input bit: eight times its byte's, plus its place in the byte. */
export const POSITION = 0;
export const OUT = 1;
/** The oldest byte that a match may copy. */
export const HISTORY_START = 2;
/** Set PHASE and PROGRESS to 0 to start a stream. */
export const PHASE = 3;
export const PROGRESS = 4;
export const STATE_WORDS = 88;

// Why `inflate` stopped. Unless it is done, POSITION is on the first bit of the header or symbol that stopped it.
/** A block has ended, and the kernel lets its caller decide whether to go on. Only the slower JS kernel does so. */
export const CONTINUE = 0;
export const DONE = 1;
export const NEEDS_INPUT = 2;
/** Only given when there is a byte to write. */
export const OUTPUT_FULL = 3;
export const BAD_BLOCK_TYPE = 4;
export const BAD_STORED_LENGTH = 5;
export const BAD_CODE_LENGTHS = 6;
export const BAD_HUFFMAN_CODE = 7;
export const BAD_SYMBOL = 8;
export const BAD_DISTANCE = 9;

/** Continues `sum` over [start, end). Sums are signed 32-bit numbers. */
export type Checksum = (sum: number, start: number, end: number) => number;

export interface InflateKernel {
  readonly bytes: Uint8Array<ArrayBuffer>;
  readonly state: Int32Array<ArrayBuffer>;
  readonly input: number;
  readonly output: number;
  /** Decodes as far as the two ends allow, and says why it stopped. May overwrite bytes after `outEnd`. */
  inflate(inputEnd: number, outEnd: number): number;
  /** Rebuilds the Huffman codes. Call it after restoring a saved state. */
  loadCodes(): void;
  readonly crc32: Checksum;
  readonly adler32: Checksum;
}

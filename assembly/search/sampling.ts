// Rules out stretches of the window while reading a tenth of their bytes.
//
// Any occurrence of a needle of n bytes covers four whole bytes at one of the positions n - 3 apart. So it is enough
// to look those four bytes up among the needle's own runs of four: for a browser's boundary, one look in 39 bytes.

/** Only a needle's first LONGEST_SAMPLED bytes are used. Below SHORTEST_SAMPLED, the vector search is as quick. */
export const LONGEST_SAMPLED: usize = 80;
export const SHORTEST_SAMPLED: usize = 20;
/** How many positions are looked up for each branch. */
export const LOOKS: usize = 8;
/** The length of Chrome's and Safari's delimiter. */
const BROWSER_NEEDLE: usize = 42;
/** A larger table has fewer false hits, but falls out of the L1 cache. */
const HASH_BITS = 14;

/** Holds 1 at the hash of each run in the first `sampledLength` bytes of SAMPLED. */
const KNOWN_RUNS: usize = memory.data(1 << HASH_BITS);
const SAMPLED: usize = memory.data(<i32>LONGEST_SAMPLED, 16);
let sampledLength: usize = 0;

function hash(run: u32): usize {
  return (run * 0x9e3779b1) >>> (32 - HASH_BITS);
}

function isKnown(run: u32): u32 {
  return load<u8>(inline.always(hash(run)), KNOWN_RUNS);
}

function markRuns(value: u8): void {
  for (let at: usize = 0; at + 4 <= sampledLength; at++) store<u8>(KNOWN_RUNS + hash(load<u32>(SAMPLED + at)), value);
}

/** Makes the first `length` bytes at `needle` what is looked for. Reads LONGEST_SAMPLED bytes there. */
export function sampleFor(needle: usize, length: usize): void {
  let changes = i8x16.splat(0);
  for (let at: usize = 0; at < LONGEST_SAMPLED; at += 16) {
    changes = v128.or(changes, v128.xor(v128.load(needle + at), v128.load(SAMPLED + at)));
  }
  if (length === sampledLength && !v128.any_true(changes)) return;
  markRuns(0);
  memory.copy(SAMPLED, needle, LONGEST_SAMPLED);
  sampledLength = length;
  markRuns(1);
}

/**
 * A position from `start` on, before which the needle does not start. It is within LOOKS strides of a run that may be
 * the needle's, or of `lastStart`. Reads no further than a needle at `lastStart` would reach.
 */
export function skipUnknownRuns(start: usize, lastStart: usize): usize {
  if (sampledLength === BROWSER_NEEDLE) return inline.always(skipAtBrowserStride(start, lastStart));
  const stride = sampledLength - 3;
  for (; start + LOOKS * stride <= lastStart; start += LOOKS * stride) {
    const first = start + stride - 1;
    const fifth = first + 4 * stride;
    if (inline.always(anyOfFourKnown(first, stride)) | inline.always(anyOfFourKnown(fifth, stride))) break;
  }
  return start;
}

function anyOfFourKnown(at: usize, stride: usize): u32 {
  return (
    isKnown(load<u32>(at)) |
    isKnown(load<u32>(at + stride)) |
    isKnown(load<u32>(at + 2 * stride)) |
    isKnown(load<u32>(at + 3 * stride))
  );
}

/** skipUnknownRuns with a constant stride. The offsets go inside the loads, which saves one instruction in six. */
function skipAtBrowserStride(start: usize, lastStart: usize): usize {
  const stride = BROWSER_NEEDLE - 3;
  for (; start + LOOKS * stride <= lastStart; start += LOOKS * stride) {
    const known =
      isKnown(load<u32>(start, stride - 1)) |
      isKnown(load<u32>(start, 2 * stride - 1)) |
      isKnown(load<u32>(start, 3 * stride - 1)) |
      isKnown(load<u32>(start, 4 * stride - 1)) |
      isKnown(load<u32>(start, 5 * stride - 1)) |
      isKnown(load<u32>(start, 6 * stride - 1)) |
      isKnown(load<u32>(start, 7 * stride - 1)) |
      isKnown(load<u32>(start, 8 * stride - 1));
    if (known) break;
  }
  return start;
}

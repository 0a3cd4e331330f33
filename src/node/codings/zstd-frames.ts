// Follows the framing of zstd (RFC 8878 §3.1) and hands each frame to node:zlib, which decodes and checks it. node:zlib
// alone would not do: it stops after the first frame, and some releases accept a truncated frame.
//
//   frame     = magic (4) | descriptor (1) | window (0-1) | dictionary id (0-4) | size (0-8) | block+ | checksum (0, 4)
//   block     = header (3: last flag, type, size) | content
//   skippable = magic (4) | size (4) | content

import { type Bytes, NO_BYTES } from "../../base/bytes.ts";
import { BodyError } from "../../base/errors.ts";
import { KIB, limitError, MIB } from "../../base/limits.ts";
import type { Stage } from "../../reader/stage.ts";
import type { CreateStream, ZlibDriver } from "./zlib-driver.ts";

const FRAME_MAGIC = [0x28, 0xb5, 0x2f, 0xfd];
/** The low four bits of the first byte may be anything. */
const SKIPPABLE_MAGIC = [0x50, 0x2a, 0x4d, 0x18];
// Flags of the frame descriptor.
const HAS_CHECKSUM = 0x04;
const SINGLE_SEGMENT = 0x20;
const RLE_BLOCK = 1;
/** RFC 9659. The decoder allocates the window that a frame asks for. */
const LARGEST_WINDOW = 8 * MIB;
/** Each call to zlib is a trip to the thread pool, so a smaller block goes together with the next. */
const SMALLEST_LONE_BLOCK = 256;
/**
 * Setting up for a frame costs as much as decoding many kilobytes, even if the frame is empty. So `maxSize` also bounds
 * the number of frames: one for each KiB of it, and at least this many.
 */
const FRAMES_ALWAYS_ALLOWED = 65536;

/**
 * Ends the input for one call to zlib. A call that fails loses all its output, so a later bad block must not share a
 * call with good ones.
 */
const END_CALL = -1;

/**
 * The grammar of a frame. It yields the size of each field, or END_CALL, and is given that field's little-endian value.
 */
type Fields = Generator<number, void, number>;

/** Reads the magic number byte by byte, so that a wrong one is refused even if the input then ends. */
function* magicFields(magic: number[], offset: number): Fields {
  yield 1;
  for (const byte of magic.slice(1)) if ((yield 1) !== byte) throw notAFrame(offset);
}

function* skippableFields(offset: number): Fields {
  yield* magicFields(SKIPPABLE_MAGIC, offset);
  const size = yield 4;
  yield size;
}

function* frameFields(offset: number): Fields {
  yield* magicFields(FRAME_MAGIC, offset);
  const descriptor = yield 1;
  const isSingleSegment = (descriptor & SINGLE_SEGMENT) !== 0;
  const window = isSingleSegment ? 0 : yield 1;
  yield [0, 1, 2, 4][descriptor & 3];
  const contentSize = yield [isSingleSegment ? 1 : 0, 2, 4, 8][descriptor >> 6];
  const windowSize = isSingleSegment ? contentSize : KIB * 2 ** (window >> 3) * (1 + (window & 7) / 8);
  if (windowSize > LARGEST_WINDOW) {
    const message = `the zstd frame needs a window of ${windowSize} bytes, and a content coding may use only 8 MiB`;
    throw new BodyError("malformed", message, { offset });
  }
  for (let isLast = false; !isLast; ) {
    const header = yield 3;
    const size = ((header >> 1) & 3) === RLE_BLOCK ? 1 : header >> 3;
    isLast = (header & 1) === 1;
    yield size;
    if (isLast || size >= SMALLEST_LONE_BLOCK) yield END_CALL;
  }
  if (descriptor & HAS_CHECKSUM) yield 4;
}

function notAFrame(offset: number): BodyError {
  return new BodyError("malformed", offset > 0 ? "other data follows the zstd stream" : "expected a zstd frame", {
    offset,
  });
}

/** Walks through one frame. Input may split anywhere. */
class FrameScanner {
  isDone = false;
  readonly #fields: Fields;
  #size = 0;
  #filled = 0;
  #value = 0;

  constructor(fields: Fields) {
    this.#fields = fields;
  }

  /** Reads from `at` to the next END_CALL, the frame's end or the end of `bytes`, and returns that position. */
  scan(bytes: Bytes, at: number): number {
    for (let endsCall = false; ; ) {
      while (this.#filled >= this.#size) {
        const next = this.#fields.next(this.#value);
        this.isDone = next.done === true;
        if (next.done) return at;
        endsCall ||= next.value === END_CALL;
        this.#size = next.value;
        this.#filled = this.#value = 0;
      }
      if (endsCall || at === bytes.length) return at;
      // A field of more than eight bytes is content, and is skipped without computing its value.
      const count = this.#size <= 8 ? 1 : Math.min(this.#size - this.#filled, bytes.length - at);
      if (this.#size <= 8) this.#value += bytes[at] * 256 ** this.#filled;
      this.#filled += count;
      at += count;
    }
  }
}

export function* readZstdFrames(driver: ZlibDriver, create: CreateStream): Stage {
  const maxFrames = Math.max(FRAMES_ALWAYS_ALLOWED, Math.floor(driver.settings.maxSize / KIB));
  let frameCount = 0;
  let frame: FrameScanner | undefined;
  let isSkippable = false;
  for (let bytes = yield* driver.take(); bytes; bytes = yield* driver.take()) {
    for (let at = 0; at < bytes.length; ) {
      if (!frame || frame.isDone) {
        const offset = driver.position - bytes.length + at;
        isSkippable = (bytes[at] & 0xf0) === SKIPPABLE_MAGIC[0];
        if (!isSkippable) {
          if (bytes[at] !== FRAME_MAGIC[0]) {
            if (!frame) throw notAFrame(offset);
            return yield* driver.skipPadding(bytes.subarray(at));
          }
          if (++frameCount > maxFrames)
            throw limitError("maxSize", `the data has more than ${maxFrames} zstd frames`, { offset });
          driver.open(create);
        }
        frame = new FrameScanner(isSkippable ? skippableFields(offset) : frameFields(offset));
      }
      const end = frame.scan(bytes, at);
      if (isSkippable) yield NO_BYTES;
      else yield* driver.decode(bytes.subarray(at, end));
      at = end;
    }
  }
  if (!frame?.isDone) throw driver.truncated();
}

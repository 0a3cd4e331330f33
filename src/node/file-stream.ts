import { Readable } from "node:stream";
import type { Gatherer } from "../base/gatherer.ts";
import { MIB } from "../base/limits.ts";
import type { PartType } from "../multipart/read/part-head.ts";
import type { ByteReader } from "../reader/byte-reader.ts";
import { CHANNEL } from "../reader/channel.ts";
import { finishLargeBody } from "../reader/large-body.ts";
import { ReadQueue } from "../reader/read-queue.ts";
import { gather } from "../reader/steps.ts";

/** Joining more in one go would hold the event loop. */
const LARGEST_CONCAT = 16 * MIB;

/** Views the same memory. */
export function asBuffer(bytes: Uint8Array, size = bytes.length): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, size);
}

/** Always a copy, since a view of a larger chunk would keep the rest of the request alive. */
export function readWhole(reader: ByteReader): Promise<Buffer> {
  // Unlike a new Uint8Array, this does not clear the memory that it is about to fill.
  const join = (gathered: Gatherer): Buffer | Promise<Buffer> =>
    gathered.size <= LARGEST_CONCAT
      ? Buffer.concat(gathered.takePieces())
      : new ReadQueue().run(finishLargeBody(gathered.takePieces(), asBuffer));
  return new ReadQueue().run(gather(reader[CHANNEL], Infinity, join)) as Promise<Buffer>;
}

/** The bytes of an uploaded file, as the users of busboy and of the libraries built on it know them. */
export interface FileStream extends Readable {
  /** The file met `limits.fileSize` and was cut there. The stream also emits `limit` then. */
  truncated: boolean;
  /** How many bytes have gone into the stream. */
  bytesRead: number;
}

export class PartStream extends Readable implements FileStream {
  truncated = false;
  bytesRead = 0;
  /** The consumer has asked for more, or there is room in the buffer. */
  wantsMore = false;
  readonly #onChange: () => void;

  /** `onChange` is called when the stream wants more, and when it is destroyed, as it also is after its end. */
  constructor(highWaterMark: number | undefined, onChange: () => void) {
    super({ highWaterMark });
    this.#onChange = onChange;
  }

  /** Pushes the bytes, but no more than `room` of them. */
  feed(bytes: Uint8Array, room: number): void {
    const size = Math.min(bytes.length, room);
    if (size <= 0) return;
    this.bytesRead += size;
    // In this order, as the consumer may ask for more from inside `push`.
    this.wantsMore = false;
    if (this.push(asBuffer(bytes, size))) this.wantsMore = true;
  }

  truncate(): void {
    this.truncated = true;
    this.emit("limit");
  }

  override _read(): void {
    this.wantsMore = true;
    this.#onChange();
  }

  override _destroy(error: Error | null, callback: (error: Error | null) => void): void {
    callback(error);
    this.#onChange();
  }
}

/** A part's type and transfer encoding, with the defaults that busboy reports. */
export function describePart(head: PartType | undefined): { encoding: string; mimetype: string } {
  return { encoding: head?.transferEncoding?.toLowerCase() ?? "7bit", mimetype: head?.mediaType ?? "text/plain" };
}

import { Readable } from "node:stream";
import { ByteReader } from "../reader/byte-reader.ts";

/** Views the same memory. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export async function readWhole(stream: Readable): Promise<Buffer> {
  const bytes = await new ByteReader(stream).bytes({ maxSize: Infinity });
  // A view of a larger chunk would keep the rest of the request alive.
  return bytes.length === bytes.buffer.byteLength ? asBuffer(bytes) : Buffer.from(bytes);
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
  hungry = false;
  readonly #onChange: () => void;

  /** `onChange` is called when the stream becomes hungry, and when it is destroyed, as it also is after its end. */
  constructor(highWaterMark: number | undefined, onChange: () => void) {
    super({ highWaterMark });
    this.#onChange = onChange;
  }

  feed(bytes: Uint8Array): void {
    if (bytes.length === 0) return;
    this.bytesRead += bytes.length;
    // In this order, as the consumer may ask for more from inside `push`.
    this.hungry = false;
    if (this.push(asBuffer(bytes))) this.hungry = true;
  }

  truncate(): void {
    this.truncated = true;
    this.emit("limit");
  }

  override _read(): void {
    this.hungry = true;
    this.#onChange();
  }

  override _destroy(error: Error | null, callback: (error: Error | null) => void): void {
    callback(error);
    this.#onChange();
  }
}

import type { Bytes } from "../../base/bytes.ts";
import { isIdentity, transferFeed } from "../../codings/transfer.ts";
import type { RawHeaders } from "../../headers/fields.ts";
import { ByteReader, stageReader } from "../../reader/byte-reader.ts";
import { CHANNEL, type Channel } from "../../reader/channel.ts";
import { Input } from "../../reader/input.ts";
import type { PartHead, PartHeaders } from "./part-head.ts";

/** Readable until the next part is asked for, then `closed`. Reads give the bytes as sent. */
export interface Part extends PartHead, ByteReader {
  /** The bytes with their Content-Transfer-Encoding undone. The text methods and `lines` read these. */
  decoded(): ByteReader;
}

/**
 * Goes by shape, so that a part from another copy of the package counts too.
 * @internal
 */
export function isPart(value: unknown): value is Part {
  return typeof (value as Partial<Part> | undefined)?.decoded === "function" && "rawHeaders" in (value as object);
}

/** @internal */
export class PartReader extends ByteReader implements Part {
  name: string | null;
  filename: string | null;
  isFile: boolean;
  mediaType: string | null;
  readonly #head: PartHeaders;
  #decoded: ByteReader | undefined;

  constructor(head: PartHeaders, channel: Channel) {
    super(channel);
    this.name = head.name;
    this.filename = head.filename;
    this.isFile = head.isFile;
    this.mediaType = head.mediaType;
    this.#head = head;
  }

  static headOf(part: PartReader): PartHeaders {
    return part.#head;
  }

  get safeFilename(): string | null {
    return this.#head.safeFilename;
  }

  get headers(): Headers {
    return this.#head.headers;
  }

  get rawHeaders(): RawHeaders {
    return this.#head.rawHeaders;
  }

  decoded(): ByteReader {
    const encoding = this.#head.transferEncoding as string;
    if (isIdentity(encoding)) return this;
    this.#decoded ??= stageReader(transferFeed(new Input(this), encoding, this.name), undefined, this[CHANNEL].text);
    return this.#decoded;
  }

  override textSource(): ByteReader {
    return this.decoded();
  }

  override bytes(options?: { maxSize?: number }): Promise<Bytes> {
    return this.readRest(options, (bytes) => bytes, this.name);
  }
}

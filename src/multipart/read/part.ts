import type { Bytes } from "../../base/bytes.ts";
import { isIdentity, transferFeed } from "../../codings/transfer.ts";
import type { RawHeaders } from "../../headers/fields.ts";
import { ByteReader, stageReader } from "../../reader/byte-reader.ts";
import { CHANNEL, type Channel } from "../../reader/channel.ts";
import { Input } from "../../reader/input.ts";
import { decodeText, withoutBom } from "../../text/decode.ts";
import { decodeJson } from "../../text/json.ts";
import type { PartHead, PartHeaders } from "./part-head.ts";

/** Readable until the next part is asked for, then `closed`. Reads give the bytes as sent. */
export interface Part extends PartHead, ByteReader {
  /** The bytes with their Content-Transfer-Encoding undone. `text` and `json` do this too, and the charset. */
  decoded(): ByteReader;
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
    this.#decoded ??= stageReader(transferFeed(new Input(this), encoding, this.name), undefined, this[CHANNEL].charset);
    return this.#decoded;
  }

  override text(options?: { maxSize?: number; charset?: string }): Promise<string> {
    const convert = (bytes: Bytes): string => {
      const text = decodeText(bytes, options?.charset ?? this[CHANNEL].charset);
      // In a file a BOM marks the encoding. In a field it is something that the user entered.
      return this.isFile ? withoutBom(text) : text;
    };
    return this.decoded().readRest(options, convert, this.name);
  }

  override json(options?: { maxSize?: number }): Promise<unknown> {
    return this.decoded().readRest(options, (bytes) => decodeJson(bytes, this[CHANNEL].charset), this.name);
  }

  override bytes(options?: { maxSize?: number }): Promise<Bytes> {
    return this.readRest(options, (bytes) => bytes, this.name);
  }
}

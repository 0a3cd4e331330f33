// Where busboy's framing differs from ours. Anything that starts like a delimiter ends a part, a malformed head costs
// only its own part, and `limits.parts` counts delimiters. So the framer is used only to split the body, and this class
// parses the heads and feeds the form pipeline.

import type { Writable } from "node:stream";
import type { Bytes } from "../../base/bytes.ts";
import type { FormParser } from "../../forms/parser.ts";
import { Framer, type FramerSink } from "../../multipart/read/framer.ts";
import type { Limits } from "../../multipart/read/limits.ts";
import type { PartType } from "../../multipart/read/part-head.ts";
import { Templates } from "../../multipart/read/templates.ts";
import { asBuffer } from "../file-stream.ts";
import { bufferEncoding, decodeBytes } from "./charsets.ts";
import { numberOr } from "./config.ts";
import { BusboyHeaderParser, readPartHeaders } from "./grammar.ts";
import type { BusboyConfig } from "./types.ts";

/** Separate from the main parser's templates, because busboy's grammar can read the same head differently. */
const templates = /* @__PURE__ */ new Templates();
const NOT_ASCII = /[\x80-\uffff]/;

export class BusboyFraming implements FramerSink {
  readonly framer: Framer;
  readonly #form: FormParser;
  readonly #events: Writable;
  readonly #valueCharset: string;
  readonly #parameterCharset: string;
  readonly #nameEncoding: BufferEncoding | undefined;
  /** Starts at `limits.parts` plus one, as the first delimiter ends no part. */
  #delimitersLeft: number;
  /** Set while a part's head is being read. */
  #headers: BusboyHeaderParser | undefined;
  #inField = false;
  /** The type of the last field offered, and the encoding of its value. */
  #fieldType: PartType | undefined;
  #valueEncoding: BufferEncoding | undefined;

  constructor(boundary: string, form: FormParser, events: Writable, config: BusboyConfig, limits: Limits) {
    const { defCharset, defParamCharset } = config;
    this.#form = form;
    this.#events = events;
    this.#delimitersLeft = numberOr(config.limits?.parts, Infinity) + 1;
    this.#valueCharset = defCharset || "utf8";
    this.#parameterCharset = (typeof defParamCharset === "string" && defParamCharset) || "latin1";
    this.#nameEncoding = bufferEncoding(this.#parameterCharset);
    this.framer = new Framer(this, { boundary, subtype: undefined, limits, templates, offersFields: true });
  }

  onRawPart(): void {
    if (this.#takesParts) this.#headers = new BusboyHeaderParser();
  }

  /**
   * `utf8Name` and `value` were decoded as UTF-8. If the charset is Latin-1, they are correct only if they are ASCII.
   */
  takeField(utf8Name: string, value: string, size: number, type: PartType): boolean {
    if (type !== this.#fieldType) {
      this.#fieldType = type;
      this.#valueEncoding = bufferEncoding(type.charset ?? this.#valueCharset);
    }
    const isRight = this.#valueEncoding === "utf8" || (this.#valueEncoding === "latin1" && value.length === size);
    const keepsName = this.#nameEncoding === "utf8" || (this.#nameEncoding === "latin1" && !NOT_ASCII.test(utf8Name));
    const name = keepsName ? utf8Name : decodeBytes(Buffer.from(utf8Name), this.#parameterCharset);
    if (!isRight || !name || !this.#takesParts || !this.#form.takeField(name, value, size, type)) return false;
    this.#countDelimiter();
    return true;
  }

  onContent(content: Bytes, offset: number): void {
    const start = this.#headers ? this.#readHead(this.#headers, content, offset) : 0;
    if (start === content.length || this.#events.destroyed) return;
    // A field's bytes are copied, as the writer may reuse its chunk once it is called back.
    this.#form.onData(this.#inField ? content.slice(start) : start > 0 ? content.subarray(start) : content, offset);
  }

  onPartEnd(): void {
    if (this.#headers?.size) this.#refuseHead();
    this.#headers = undefined;
    this.#inField = false;
    if (!this.#events.destroyed) this.#form.onPartEnd();
    this.#countDelimiter();
  }

  /** The body has ended. */
  end(): void {
    this.framer.end();
    if (this.#headers?.mayBeValid === false) this.#refuseHead();
  }

  get #takesParts(): boolean {
    return this.#delimitersLeft > 0 && !this.#events.destroyed;
  }

  /** Returns how many of the bytes were the head's. */
  #readHead(headers: BusboyHeaderParser, bytes: Bytes, offset: number): number {
    let used: number;
    try {
      used = headers.write(bytes, 0);
    } catch {
      this.#refuseHead();
      return bytes.length;
    }
    if (!headers.done) return used;
    this.#headers = undefined;
    const head = readPartHeaders(headers.fields, this.#parameterCharset);
    this.#inField = head?.isFile === false;
    if (head && this.#inField && used === headers.size)
      this.framer.learn(asBuffer(bytes, used).toString("latin1"), head);
    if (head) this.#form.onPart(head, offset);
    return used;
  }

  /** This error does not destroy the stream: later parts are still read. */
  #refuseHead(): void {
    this.#headers = undefined;
    this.#events.emit("error", new Error("Malformed part header"));
  }

  #countDelimiter(): void {
    if (--this.#delimitersLeft === 0) this.#events.emit("partsLimit");
  }
}

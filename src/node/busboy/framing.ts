// Where busboy's framing differs from ours. Anything that starts like a delimiter ends a part, a malformed head costs
// only its own part, and `limits.parts` counts delimiters. So the framer only splits, and this feeds the form pipeline.

import type { Writable } from "node:stream";
import type { Bytes } from "../../base/bytes.ts";
import type { FormParser } from "../../forms/parser.ts";
import type { FramerSink } from "../../multipart/read/framer.ts";
import { BusboyHeaderParser, decodeParameter, readPartHeaders } from "./grammar.ts";

export class BusboyFraming implements FramerSink {
  readonly #form: FormParser;
  readonly #events: Writable;
  readonly #parameterCharset: string;
  /** One more than the parts still allowed, until the first delimiter has come. */
  #delimitersLeft: number;
  /** Set while a part's head is being read. */
  #headers: BusboyHeaderParser | undefined;
  #inField = false;

  constructor(form: FormParser, events: Writable, maxParts: number, parameterCharset: string) {
    this.#form = form;
    this.#events = events;
    this.#delimitersLeft = maxParts + 1;
    this.#parameterCharset = parameterCharset;
  }

  onRawPart(): void {
    if (this.#takesParts) this.#headers = new BusboyHeaderParser();
  }

  takeField(rawName: string, _isDecoded: boolean, value: string, size: number): boolean {
    const name = this.#takesParts && !rawName.includes("\x7f") && decodeParameter(rawName, this.#parameterCharset);
    if (!name || !this.#form.takeField(name, value, size)) return false;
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
    if (head) this.#form.onPart(head, offset);
    return used;
  }

  /** This error does not destroy the stream: the parts behind are still read. */
  #refuseHead(): void {
    this.#headers = undefined;
    this.#events.emit("error", new Error("Malformed part header"));
  }

  #countDelimiter(): void {
    if (--this.#delimitersLeft === 0) this.#events.emit("partsLimit");
  }
}

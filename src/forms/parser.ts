// The synchronous core of the form pipeline, which every entry point uses. It takes the parts of a multipart body,
// decides which are files, decodes the fields, and counts every limit. Files are passed on as sent. No I/O.

import { type Bytes, NO_BYTES } from "../base/bytes.ts";
import { BodyError, quote } from "../base/errors.ts";
import { Gatherer } from "../base/gatherer.ts";
import { limitError } from "../base/limits.ts";
import { createTransferDecoder, isIdentity, type TransferDecoder } from "../codings/transfer.ts";
import type { PartSink } from "../multipart/read/core.ts";
import { partTooLarge, tooMany } from "../multipart/read/limits.ts";
import type { PartHeaders, PartType } from "../multipart/read/part-head.ts";
import { decodeText } from "../text/decode.ts";
import { encodeUtf8 } from "../text/encode.ts";
import { cannotBeText } from "./binary-types.ts";
import type { FormLimits } from "./limits.ts";
import { isMixed } from "./nested-parts.ts";

/** Is given each field whole, and each file through the methods of `PartSink`. */
export interface FormSink extends Omit<PartSink, "takeField"> {
  /** `head` is undefined for a field that has nothing but a name. `size` counts bytes, those past a cut included. */
  onField(name: string | null, value: string, head: PartType | undefined, size: number): void;
}

/** The ways in which entry points differ. */
export interface FormPolicy {
  /** A part with no name is an error. */
  needsNames?: boolean;
  /** Is shown each part that has a head, and may change its `isFile` and its names. */
  inspect?(head: PartHeaders): void;
  /** `inspect` and `decode` must see every field, so none may take the fast path. */
  seesEveryField?: boolean;
  /** The charset of values that name none, until a `_charset_` field does. */
  defaultCharset?: string;
  /** Turns a field's bytes into text, in place of `decodeText`. */
  decode?(bytes: Bytes, charset: string | undefined): string;
  /** Limits apply to a field after its transfer encoding is undone, not as sent. */
  measuresDecoded?: boolean;
  /** Takes parts as they are sent: a field keeps its transfer encoding, and a binary type alone does not make a file. */
  keepsEncoded?: boolean;
  /**
   * If present, a field that is too long is truncated, and parts past `maxFields` or `maxFiles` are skipped and
   * reported here. Neither is an error.
   */
  onTooMany?(limit: "maxFields" | "maxFiles"): void;
}

/** Shorter texts are not searched for U+FFFD, since they can add only little to the memory held. */
const LONG_TEXT = 1024;

/** One U+FFFD, which stands for invalid bytes, makes V8 store the whole string with two bytes a character. */
function heldSizeOf(text: string): number {
  return text.length >= LONG_TEXT && text.includes("\ufffd") ? 2 * text.length : text.length;
}

export class FormParser implements PartSink {
  readonly #sink: FormSink;
  readonly #limits: FormLimits;
  readonly policy: FormPolicy;
  #parts = 0;
  #fields = 0;
  #files = 0;
  #textSize = 0;
  /** A part with an empty filename is "undecided" until a byte shows that it is not a file input left empty. */
  #kind: "field" | "file" | "undecided" | "skipped" = "skipped";
  #head!: PartHeaders;
  /** The bytes of the current part so far. */
  #size = 0;
  #value: Gatherer | undefined;
  #decoder: TransferDecoder | undefined;
  /** The type last accepted by `takeField`. Fields with the same head share the object. */
  #plainType: PartType | undefined;

  constructor(sink: FormSink, limits: FormLimits, policy: FormPolicy) {
    this.#sink = sink;
    this.#limits = limits;
    this.policy = policy;
  }

  /** The fast path. Near a limit it declines, so that the general path below throws the error. */
  takeField(name: string, value: string, size: number, type: PartType): boolean {
    if (type !== this.#plainType) {
      if (!this.#isPlainText(type)) return false;
      this.#plainType = type;
    }
    const { maxParts, maxFields, maxFieldSize, maxNameSize } = this.#limits;
    if (this.#parts >= maxParts || this.#fields >= maxFields || size > maxFieldSize) return false;
    if (this.policy.seesEveryField || isLongerThan(name, maxNameSize)) return false;
    this.#parts++;
    this.#fields++;
    this.#addField(name, value, type, size);
    return true;
  }

  /** Adds a field of a urlencoded body, whose parser has checked its size. */
  addPair(name: string, value: string, offset: number): void {
    if (++this.#parts > this.#limits.maxParts) throw tooMany(this.#limits, "maxParts", offset, name);
    this.#addField(name, value, undefined, value.length);
  }

  onPart(head: PartHeaders, offset: number): void {
    if (++this.#parts > this.#limits.maxParts) throw tooMany(this.#limits, "maxParts", offset, head.name);
    this.#head = head;
    this.#size = 0;
    if (head.name === null && this.policy.needsNames) {
      const which = head.filename ? `the part with the file ${quote(head.filename)}` : "a part";
      throw new BodyError("malformed", `${which} has no name; parseMultipart reads such bodies`);
    }
    if (head.filename === "") this.#kind = "undecided";
    else this.#open(offset);
  }

  onData(bytes: Bytes, offset: number): void {
    if (this.#kind === "undecided") this.#open(offset);
    if (this.#kind === "field") this.#addToField(bytes, offset);
    else if (this.#kind === "file") {
      const room = this.#limits.maxFileSize - this.#size;
      this.#size += bytes.length;
      if (room > 0) this.#sink.onData(bytes.length > room ? bytes.subarray(0, room) : bytes, offset);
      if (bytes.length > room) throw partTooLarge(this.#limits, this.#head, offset + room);
    }
  }

  onPartEnd(): void {
    const kind = this.#kind;
    this.#kind = "skipped";
    if (kind === "file") this.#sink.onPartEnd();
    else if (kind === "field") this.#endField();
  }

  #isPlainText({ mediaType, transferEncoding }: PartType): boolean {
    if (this.policy.keepsEncoded) return true;
    return isIdentity(transferEncoding) && !(mediaType && (isMixed(mediaType) || cannotBeText(mediaType)));
  }

  #open(offset: number): void {
    const head = this.#head;
    const limits = this.#limits;
    this.#kind = "skipped";
    // Read as text, the bytes of a picture that was sent without a filename would be lost.
    if (!head.isFile && head.mediaType && !this.policy.keepsEncoded) head.isFile = cannotBeText(head.mediaType);
    this.policy.inspect?.(head);
    const limit = head.isFile ? "maxFiles" : "maxFields";
    const count = head.isFile ? ++this.#files : ++this.#fields;
    if (count > limits[limit]) {
      const what = `the body has more than ${limits[limit]} ${head.isFile ? "files" : "fields"}`;
      if (!this.policy.onTooMany) throw limitError(limit, what, { offset, field: head.name });
      if (count === limits[limit] + 1) this.policy.onTooMany(limit);
      return;
    }
    if (head.name !== null && isLongerThan(head.name, limits.maxNameSize)) {
      throw limitError("maxNameSize", `the name ${quote(head.name)} is too long`, { offset });
    }
    this.#kind = head.isFile ? "file" : "field";
    if (head.isFile) this.#sink.onPart(head, offset);
    else {
      const encoding = this.policy.keepsEncoded ? undefined : head.transferEncoding;
      this.#decoder = isIdentity(encoding) ? undefined : createTransferDecoder(encoding as string, head.name);
    }
  }

  #addToField(sent: Bytes, offset: number): void {
    const { measuresDecoded, onTooMany: cutsFields } = this.policy;
    const room = this.#limits.maxFieldSize - this.#size;
    // Bytes past the limit are not decoded: a fault in them would otherwise win or lose depending on the split.
    let bytes = measuresDecoded || sent.length <= room ? sent : sent.subarray(0, Math.max(room, 0));
    if (this.#decoder) bytes = this.#decoder.write(bytes);
    this.#value ??= new Gatherer();
    if (bytes.length > 0) this.#value.push(bytes);
    this.#size += measuresDecoded ? bytes.length : sent.length;
    const isTooLarge = this.#size > this.#limits.maxFieldSize && !cutsFields;
    if (isTooLarge && measuresDecoded) throw partTooLarge(this.#limits, this.#head, offset + room);
    this.#decoder?.check();
    if (isTooLarge) throw partTooLarge(this.#limits, this.#head, offset + room);
  }

  #endField(): void {
    const head = this.#head;
    const last = this.#decoder?.end();
    if (last?.length) this.#value?.push(last);
    const bytes = this.#value?.take() ?? NO_BYTES;
    if (last?.length && bytes.length > this.#limits.maxFieldSize) throw partTooLarge(this.#limits, head, undefined);
    let value: string;
    try {
      const { decode } = this.policy;
      value = decode
        ? decode(bytes, head.charset ?? (head.form.formLabel || undefined))
        : decodeText(bytes, head.textContext());
    } catch (error) {
      if (error instanceof BodyError && head.name !== null) error.field = head.name;
      throw error;
    }
    this.#addField(head.name, value, head, this.#size);
  }

  #addField(name: string | null, value: string, head: PartType | undefined, size: number): void {
    const { maxTextSize } = this.#limits;
    if (maxTextSize < Infinity) {
      this.#textSize += (name?.length ?? 0) + (this.policy.measuresDecoded ? value.length : heldSizeOf(value));
      if (this.#textSize > maxTextSize) {
        throw limitError("maxTotalSize", `the form's text is larger than ${maxTextSize} bytes`, { field: name });
      }
    }
    this.#sink.onField(name, value, head, size);
  }
}

/** Counts UTF-8 bytes. A UTF-16 unit takes at most three, so a short text needs no count. */
function isLongerThan(text: string, limit: number): boolean {
  return 3 * text.length > limit && encodeUtf8(text).length > limit;
}

// Lines end at LF, with one CR before it removed, and on request at a lone CR. Their ends are found before they are
// decoded: outside UTF-16 and UTF-32, the bytes 10 and 13 are never part of another character.

import { type Bytes, CR, LF } from "../../base/bytes.ts";
import type { LinesKernel } from "../../kernels/lines/contract.ts";
import { decodeAscii } from "../../kernels/native.ts";
import { BOMS, findBom } from "../../text/bom.ts";
import { checkIsText, decodeLine, decodeLines, firstCharset, withBom } from "../../text/decode.ts";
import { type TextContext, type TextOptions, textContext } from "../../text/options.ts";
import { warnOnce } from "../../text/warn.ts";
import type { Channel, Cursor } from "../channel.ts";
import { PENDING, type Polled, type Waiter } from "../feed.ts";
import { RecordReader, type RecordSource } from "./record-reader.ts";

export interface LineReaderOptions extends TextOptions {
  /** With "any", a lone CR ends a line too. The default is "lf". */
  newline?: "lf" | "any";
}

/** Returns a copy of the options, after checking them. */
export function lineOptions(options: LineReaderOptions | undefined): LineReaderOptions {
  const newline = options?.newline ?? undefined;
  if (newline === undefined || newline === "lf" || newline === "any") return { ...textContext(options), newline };
  throw new TypeError(`newline must be "lf" or "any", not ${String(newline)}`);
}

const LONE_CR_HINT = 'its CRs end lines only with newline: "any"';

export class LineReader extends RecordReader<string> {
  readonly #kernel: LinesKernel;
  readonly #options: LineReaderOptions;
  readonly #endsAtCr: boolean;
  /** Bytes consumed provisionally, until it is known whether they are a BOM, or the LF after a CR. */
  readonly #held: number[] = [];
  /** Where the first line starts. */
  #textStart = 0;
  /** In order: the channel's text context, the same with the user's options applied, and the resulting charset. */
  #channelText: TextContext | undefined;
  #context: TextContext = {};
  #charset = "";
  /** The bytes in a code unit, and the index among them of the low byte. */
  #unitSize = 1;
  #lowByte = 0;
  /** A CR, encoded in the current charset. */
  #cr = [CR];
  /** The last scan saw whole lines, all of them ASCII. */
  #isAscii = false;
  /** Whether the previous scan was ASCII. It is the guess for the next one, and only selects the faster decoder. */
  #expectsAscii = true;
  /** The last whole code unit scanned, and the value and byte count so far of an unfinished one. */
  #lastUnit = 0;
  #unit = 0;
  #unitFill = 0;

  constructor(source: RecordSource, channel: Channel, options: LineReaderOptions, kernel: LinesKernel) {
    super(source, channel);
    this.#kernel = kernel;
    this.#options = options;
    this.#endsAtCr = options.newline === "any";
  }

  override close(): void {
    super.close();
    this.#giveBack(this.source, 0);
  }

  protected override prepare(waiter: Waiter, maxSize: number): Polled<true> {
    const { source, channel } = this;
    checkIsText(channel.text);
    // The channel would drop the LF by itself, but then it would be missing from this source's position.
    if (channel.beforeRead === this.#dropLf && !channel.runBeforeRead(source, waiter)) return PENDING;
    if (source.position === this.#held.length && !this.#takeBom(waiter)) return PENDING;
    if (channel.text !== this.#channelText) this.#useContext();
    return super.prepare(waiter, maxSize);
  }

  protected scan(chunk: Bytes, size: number, resumes: boolean, ends: Int32Array): number {
    if (this.#unitSize > 1) return this.#scanUnits(chunk, size, resumes, ends);
    const result = this.#kernel.findLineEnds(chunk, size, ends, this.#endsAtCr);
    this.#lastUnit = chunk[size - 1];
    this.#isAscii = result >= 0 && !resumes;
    return result < 0 ? ~result : result;
  }

  protected pendingSize(): number {
    return (this.#lastUnit === CR ? this.#unitSize : 0) + this.#unitFill;
  }

  protected terminatorSize(bytes: Bytes, start: number, end: number): number {
    const size = this.#unitSize;
    const before = end - 2 * size;
    return before >= start && this.#cr.every((byte, i) => bytes[before + i] === byte) ? 2 * size : size;
  }

  protected cutAll(bytes: Bytes, ends: Int32Array, count: number): string[] | undefined {
    const size = ends[count - 1];
    const text = this.decode(bytes, size, count);
    if (text === undefined) return undefined;
    // No byte decodes to more than one code unit. So if the lengths are equal, byte offsets are text offsets too.
    const isAligned = text.length === size;
    const lines = new Array<string>(count);
    for (let i = 0, start = 0; i < count; i++) {
      const last = isAligned ? ends[i] - 1 : text.indexOf(this.#endsInCr(bytes, ends[i]) ? "\r" : "\n", start);
      const hasCr = last > start && (isAligned ? bytes[last - 1] : text.charCodeAt(last - 1)) === CR;
      lines[i] = text.slice(start, hasCr ? last - 1 : last);
      start = last + 1;
    }
    return lines;
  }

  /** The text of a whole scan, as `decodeLines` gives it. */
  protected decode(bytes: Bytes, size: number, count: number): string | undefined {
    if (this.#isAscii && this.#charset === "utf-8") return decodeAscii(bytes, 0, size);
    const text = decodeLines(bytes.subarray(0, size), this.#context, this.#expectsAscii);
    if (count > 1) this.#expectsAscii = text?.length === size;
    return text;
  }

  protected cutOne(bytes: Bytes, offset: number, terminated: boolean): string {
    const line = decodeLine(bytes, this.#context, offset);
    if (!terminated && offset === this.#textStart && !this.#options.newline && line.includes("\r")) {
      warnOnce("BODYWIRE_LONE_CR", `a text with no LF was read as one line; ${LONE_CR_HINT}`);
    }
    return line;
  }

  protected tooLong(start: Bytes): string {
    const hint = !this.#options.newline && start.includes(CR) ? `, and ${LONE_CR_HINT}` : "";
    return `a line is longer than ${start.length} bytes${hint}`;
  }

  /** A line that ends in CR is given at once. If the scan stopped there, the LF of a CRLF may be still to come. */
  protected override scanUsed(bytes: Bytes, end: number): void {
    if (this.#endsInCr(bytes, end)) this.channel.beforeRead = this.#dropLf;
  }

  readonly #dropLf = (source: Cursor, waiter: Waiter): boolean => {
    if (!this.#hold(source, waiter, [this.#cr.map((byte) => byte && LF)])) return false;
    this.#giveBack(source, this.#held.length === this.#unitSize ? this.#unitSize : 0);
    return true;
  };

  /** Returns false while it waits for more bytes. */
  #takeBom(waiter: Waiter): boolean {
    const { source, channel } = this;
    if (!this.#hold(source, waiter, this.boms())) return false;
    const bom = findBom(this.#held);
    if (bom) channel.text = withBom(channel.text, bom[0]);
    this.#textStart = bom && !channel.text.isField ? bom[1].length : 0;
    this.#giveBack(source, this.#textStart);
    return true;
  }

  protected boms(): number[][] {
    return BOMS.map(([, bytes]) => bytes);
  }

  /**
   * Moves bytes to `#held` for as long as they are a prefix of one of `candidates`. Returns false if it must wait for
   * more input.
   */
  #hold(source: Cursor, waiter: Waiter, candidates: number[][]): boolean {
    const held = this.#held;
    for (;;) {
      const open = candidates.filter(
        (bytes) => bytes.length > held.length && held.every((byte, i) => byte === bytes[i]),
      );
      const chunk = open.length > 0 ? source.peek(waiter) : null;
      if (!chunk || !open.some((bytes) => bytes[held.length] === chunk[0])) return chunk !== PENDING;
      held.push(chunk[0]);
      source.consume(1);
    }
  }

  /** Drops the first `dropped` held bytes, and puts the others back. */
  #giveBack(source: Cursor, dropped: number): void {
    source.unread(Uint8Array.from(this.#held.splice(0).slice(dropped)));
  }

  #useContext(): void {
    this.#channelText = this.channel.text;
    this.#context = textContext(this.#options, this.#channelText);
    const charset = firstCharset(this.#context);
    this.#charset = charset;
    this.#unitSize = charset.startsWith("utf-32") ? 4 : charset.startsWith("utf-16") ? 2 : 1;
    this.#lowByte = charset.endsWith("le") ? 0 : this.#unitSize - 1;
    this.#cr = Array(this.#unitSize).fill(0);
    this.#cr[this.#lowByte] = CR;
  }

  /** Whether the terminator that stops at `end` is a lone CR. */
  #endsInCr(bytes: Bytes, end: number): boolean {
    return bytes[end - this.#unitSize + this.#lowByte] === CR;
  }

  /** Finds line ends in UTF-16 and UTF-32, which the kernel cannot do. A code unit may be split between two scans. */
  #scanUnits(chunk: Bytes, size: number, resumes: boolean, ends: Int32Array): number {
    if (!resumes) this.#lastUnit = this.#unit = this.#unitFill = 0;
    let count = 0;
    for (let at = 0; at < size && count < ends.length; ) {
      this.#unit |= chunk[at++] << (8 * Math.abs(this.#lowByte - this.#unitFill));
      if (++this.#unitFill < this.#unitSize) continue;
      const unit = this.#unit;
      if (this.#endsAtCr && unit === LF && this.#lastUnit === CR) ends[count - 1] = at;
      else if (unit === LF || (this.#endsAtCr && unit === CR)) ends[count++] = at;
      this.#lastUnit = unit;
      this.#unit = this.#unitFill = 0;
    }
    return count;
  }
}

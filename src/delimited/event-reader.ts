// Interprets a `text/event-stream` by the HTML Standard, §9.2.6. A field's name is recognised in the bytes, and only
// its value is cut from the text, which is decoded once for each scan.

import { type Bytes, CR, LF, SPACE } from "../base/bytes.ts";
import { linesKernel } from "../kernels/lines/index.ts";
import type { Polled, Waiter } from "../reader/feed.ts";
import type { Input } from "../reader/input.ts";
import { LineReader } from "../reader/records/line-reader.ts";
import { UTF8_BOM } from "../text/bom.ts";
import { decodeUtf8 } from "../text/utf8.ts";

export interface ServerEvent {
  /** "message", unless an `event` field names another. */
  type: string;
  data: string;
  /** The latest `id` field, of this event or an earlier one. Empty if there was none. */
  lastEventId: string;
}

export interface EventCallbacks {
  /** Called with the reconnection time that a `retry` field asks for. */
  onRetry?(ms: number): void;
  /** Called with the text of a comment line, without its colon and the space after that. */
  onComment?(text: string): void;
}

const COLON = 0x3a;
/** The lower-case letters in the names of fields. */
const A = 0x61;
const D = 0x64;
const E = 0x65;
const I = 0x69;
const N = 0x6e;
const R = 0x72;
const T = 0x74;
const V = 0x76;
const Y = 0x79;

/** The lines of an event stream. They are always UTF-8, whatever the label says, and no other BOM is recognised. */
class EventLines extends LineReader {
  /** The lines of the last scan, with their line ends. */
  text = "";
  readonly #maxSize: number;

  constructor(input: Input, maxSize: number) {
    super(input, input.channel, { charset: "utf-8", invalid: "replace", newline: "any" }, linesKernel());
    this.#maxSize = maxSize;
  }

  protected override boms(): number[][] {
    return [UTF8_BOM];
  }

  protected override cutAll(bytes: Bytes, ends: Int32Array, count: number): undefined {
    const size = ends[count - 1];
    this.text = this.decode(bytes, size, count) ?? decodeUtf8(bytes.subarray(0, size));
  }

  protected override tooLong(): string {
    return `an event is longer than ${this.#maxSize} bytes`;
  }
}

/** @internal */
export class EventReader {
  readonly #lines: EventLines;
  readonly #callbacks: EventCallbacks;
  readonly #maxSize: number;
  /** Where the next line starts in the scan's text. */
  #textAt = 0;
  #lastEventId = "";
  /** The event so far: its type, its one or several `data` values, and the bytes in its lines. */
  #type = "";
  #data: string | string[] | undefined;
  #size = 0;

  constructor(input: Input, callbacks: EventCallbacks, maxSize: number) {
    this.#lines = new EventLines(input, maxSize);
    this.#callbacks = callbacks;
    this.#maxSize = maxSize;
  }

  next(waiter: Waiter): Polled<ServerEvent> {
    const batch = this.#read(waiter, false);
    return batch ? batch[0] : batch;
  }

  nextBatch(waiter: Waiter): Polled<ServerEvent[]> {
    return this.#read(waiter, true);
  }

  close(): void {
    this.#lines.close();
  }

  #read(waiter: Waiter, inBulk: boolean): Polled<ServerEvent[]> {
    const lines = this.#lines;
    for (;;) {
      const ready = lines.ready(waiter, this.#maxSize - this.#size, inBulk);
      if (!ready) return ready;
      // A last line without a line end is dropped, and so is the event that it belongs to.
      if (!lines.terminated) lines.consume(1);
      else {
        const batch = this.#interpret(inBulk);
        if (batch.length > 0) return batch;
      }
    }
  }

  /**
   * Interprets at least one of the scanned lines, and gives the events that they end. It stops before a line that
   * is over the limit or needs a callback, so that the events before that line are delivered first.
   */
  #interpret(inBulk: boolean): ServerEvent[] {
    const lines = this.#lines;
    const { bytes, ends, count, text } = lines;
    const maxSize = this.#maxSize;
    const isAligned = text.length === ends[count - 1];
    let stop = inBulk ? this.#endOfLastEvent() : count;
    let index = lines.index;
    const batch: ServerEvent[] = [];
    let start = lines.startOf(index);
    let textAt = index === 0 ? 0 : this.#textAt;
    // Locals, because storing a new string in a long-lived object costs a write barrier.
    let type = this.#type;
    let data = this.#data;
    let lastEventId = this.#lastEventId;
    let size = this.#size;
    let callback: (() => void) | undefined;

    for (; index < stop; index++) {
      const next = ends[index];
      const end = next - start > 1 && bytes[next - 2] === CR ? next - 2 : next - 1;
      let textEnd = textAt;
      if (end === start) {
        if (typeof data === "object") data = data.join("\n");
        if (data !== undefined) {
          batch.push({ type: type || "message", data, lastEventId });
          if (!inBulk) stop = index + 1;
        }
        type = "";
        data = undefined;
        size = 0;
      } else {
        if (size + end - start > maxSize) break;
        textEnd = isAligned ? end : text.indexOf(bytes[end] === LF ? "\n" : "\r", textAt);
        const nameSize = knownNameSize(bytes, start, end);
        if (nameSize >= 0) {
          const value = text.slice(textAt + nameSize + (bytes[start + nameSize + 1] === SPACE ? 2 : 1), textEnd);
          const first = bytes[start];
          if (first === D) {
            if (data === undefined) data = value;
            else if (typeof data === "string") data = [data, value];
            else data.push(value);
          } else if (first === E) type = value;
          else if (first === I) lastEventId = hasNul(bytes, start, end) ? lastEventId : value;
          else {
            const due = this.#callbackFor(first, value);
            if (due && batch.length > 0) break;
            if (due) stop = index + 1;
            callback = due;
          }
        }
        // Comments that keep a connection alive may go on for ever, so they count only once an event has begun.
        if (nameSize !== 0 || size > 0) size += end - start;
      }
      textAt = textEnd + next - end;
      start = next;
    }
    this.#textAt = textAt;
    this.#type = type;
    this.#data = data;
    this.#lastEventId = lastEventId;
    this.#size = size;
    lines.consume(index);
    callback?.();
    return batch;
  }

  /** The call that a comment or a `retry` field asks for, told apart by the line's first byte. */
  #callbackFor(first: number, value: string): (() => void) | undefined {
    const { onComment, onRetry } = this.#callbacks;
    if (first === COLON) return onComment && (() => onComment(value));
    return onRetry && /^\d+$/.test(value) ? () => onRetry(Number(value)) : undefined;
  }

  /**
   * The index after the scan's last blank line, or `count` if it has none. A batch stops there, so that a borrowed
   * reader is left between two events.
   */
  #endOfLastEvent(): number {
    const lines = this.#lines;
    for (let index = lines.count - 1; index >= lines.index; index--) {
      const first = lines.bytes[lines.startOf(index)];
      if (first === LF || first === CR) return index + 1;
    }
    return lines.count;
  }
}

/** For an id, which is short, this is faster than a call of `includes`. */
function hasNul(bytes: Bytes, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if (bytes[at] === 0) return true;
  return false;
}

/** The length of the line's field name if that is `data`, `event`, `id` or `retry`; 0 for a comment; otherwise -1. */
function knownNameSize(bytes: Bytes, start: number, end: number): number {
  const first = bytes[start];
  const second = bytes[start + 1];
  let size = 0;
  if (first === D && second === A && bytes[start + 2] === T && bytes[start + 3] === A) size = 4;
  else if (first === I && second === D) size = 2;
  else if (first === E && second === V && bytes[start + 2] === E && bytes[start + 3] === N && bytes[start + 4] === T)
    size = 5;
  else if (first === R && second === E && bytes[start + 2] === T && bytes[start + 3] === R && bytes[start + 4] === Y)
    size = 5;
  return start + size === end || bytes[start + size] === COLON ? size : -1;
}

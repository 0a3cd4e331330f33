// Writes a multipart body (RFC 2046 §5.1.1), reading each part's source only when its turn comes.
//
//   body = [ preamble CRLF ] "--" boundary *( CRLF head content CRLF "--" boundary ) "--" CRLF [ epilogue ]

import { BodyError, quote } from "../../base/errors.ts";
import { isToken } from "../../headers/fields.ts";
import { type ByteReader, stageReader } from "../../reader/byte-reader.ts";
import { Channel } from "../../reader/channel.ts";
import { pollDeclared } from "../../reader/declared-size.ts";
import { ignore, type Waiter } from "../../reader/feed.ts";
import { Input, type ReadOptions, releaseSource } from "../../reader/input.ts";
import { opened, wasRead } from "../../reader/sources/used.ts";
import { awaited, type Stage, stageFeed } from "../../reader/stage.ts";
import { encodeLatin1 } from "../../text/encode.ts";
import { BoundaryGuard, generateBoundary } from "./new-boundary.ts";
import { type PartInit, type PartPlan, planPart, textOption, toByteString } from "./part-plan.ts";

/** `onProgress` counts the bytes of the whole body, so it runs up to `contentLength`. */
export interface BuildMultipartOptions extends ReadOptions {
  /** "form-data" by default. */
  subtype?: string;
  /** Random by default. Content that holds a given boundary is refused. */
  boundary?: string;
  preamble?: string;
  epilogue?: string;
}

export interface MultipartBody {
  contentType: string;
  /** Null unless the parts are a list or a FormData, and each one's size is known. */
  contentLength: number | null;
  body: ByteReader;
}

type Parts = FormData | Iterable<PartInit> | AsyncIterable<PartInit>;
type PartIterator = Iterator<PartInit> | AsyncIterator<PartInit>;

/** Headers and short bodies are sent together, up to about this many bytes at a time. */
const BATCH_SIZE = 16384;

/** A form's Blob is always a file. Bun leaves it without the name that the standard gives it. */
function formEntryToPart([name, body]: [string, string | (Blob & { name?: string })]): PartInit {
  return typeof body === "string" ? { name, body } : { name, body, filename: body.name ?? "blob" };
}

function usedUpError(what: string): TypeError {
  return new TypeError(`${what} has been read already; to send it again, open it again or pass a Blob or bytes`);
}

/** A collection is copied to an array at once. An iterator may never end, so it is advanced as the body is read. */
function openParts(parts: Parts): PartInit[] | PartIterator {
  if (typeof parts !== "object" || parts === null || !(Symbol.asyncIterator in parts || Symbol.iterator in parts)) {
    throw new TypeError("parts must be a FormData, or an iterable of parts");
  }
  if (Symbol.asyncIterator in parts) return (parts as AsyncIterable<PartInit>)[Symbol.asyncIterator]();
  if ("getAll" in parts) return Array.from(parts, formEntryToPart);
  return "next" in parts ? parts[Symbol.iterator]() : [...parts];
}

class MultipartWriter {
  contentType = "";
  contentLength: number | null = null;
  readonly #parts: PartInit[] | PartIterator;
  /** What each part's source is read with. The other options apply once, to the whole body. */
  readonly #ownership: ReadOptions;
  /** The parts that are planned but not yet written, last first. */
  #plans: PartPlan[] = [];
  #needsNames = false;
  #guard: BoundaryGuard | undefined;
  #opening = "";
  #delimiter = "";
  #closing = "";
  /**
   * The iterator of parts was read before and has given no part yet. If it ends now, it was used up, which is an error.
   */
  #mayBeUsedUp: boolean;
  #iteratorDone = false;
  #isReleased = false;
  /** The result of the iterator's `next()`, while it is awaited. */
  #pendingNext: IteratorResult<PartInit> | Promise<IteratorResult<PartInit>> | undefined;

  constructor(parts: Parts, options: BuildMultipartOptions | undefined) {
    this.#mayBeUsedUp = wasRead(parts);
    this.#parts = openParts(parts);
    if ("next" in parts) opened.add(parts);
    this.#ownership = { cancelSource: options?.cancelSource };
  }

  prepare(options: BuildMultipartOptions | undefined): void {
    const subtype = textOption("subtype", options?.subtype) ?? "form-data";
    if (!isToken(subtype)) throw new BodyError("malformed", `the subtype ${quote(subtype)} is not a token`);
    const given = textOption("boundary", options?.boundary);
    const preamble = toByteString(textOption("preamble", options?.preamble) ?? "");
    const epilogue = toByteString(textOption("epilogue", options?.epilogue) ?? "");
    if (given !== undefined) this.#guard = new BoundaryGuard(given);
    this.#guard?.checkEnd(`${preamble}\r\n${epilogue}`);
    const boundary = given ?? generateBoundary();
    this.contentType = `multipart/${subtype}; boundary=${isToken(boundary) ? boundary : `"${boundary}"`}`;
    this.#needsNames = subtype.toLowerCase() === "form-data";
    this.#delimiter = `\r\n--${boundary}`;
    this.#opening = preamble ? preamble + this.#delimiter : `--${boundary}`;
    this.#closing = `--\r\n${epilogue}${epilogue === "" || epilogue.endsWith("\r\n") ? "" : "\r\n"}`;
    if (!Array.isArray(this.#parts)) return;
    let length = this.#opening.length + this.#closing.length;
    for (const part of this.#parts) {
      const { head, size = NaN } = this.#plan(part);
      length += "\r\n".length + head.length + size + this.#delimiter.length;
    }
    this.#plans.reverse();
    this.#parts.length = 0;
    this.contentLength = Number.isSafeInteger(length) ? length : null;
  }

  *write(waiter: Waiter): Stage {
    let text = this.#opening;
    for (;;) {
      const isLazy = !Array.isArray(this.#parts);
      if (text.length >= BATCH_SIZE || isLazy) {
        yield encodeLatin1(text);
        text = "";
      }
      if (isLazy) yield* this.#planNext(this.#parts as PartIterator, waiter);
      const plan = this.#plans.at(-1);
      if (!plan) break;
      text += `\r\n${plan.head}`;
      if (typeof plan.content === "string") text += plan.content;
      else {
        yield encodeLatin1(text);
        text = "";
        if (plan.content instanceof Input) yield* this.#copy(plan, plan.content, waiter);
        else if (this.#guard) yield* this.#guard.pass(plan.content, plan.name);
        else yield plan.content;
        this.#guard?.checkEnd("", plan.name);
      }
      this.#plans.pop();
      text += this.#delimiter;
    }
    yield encodeLatin1(text + this.#closing);
  }

  /** Lets go of every source that was handed over and not read to its end. Never rejects. */
  async release(reason?: unknown): Promise<void> {
    const releaseBody = (part: PartInit | undefined): void | Promise<void> =>
      releaseSource(part?.body, this.#ownership, reason);
    const parts = this.#parts;
    this.#isReleased = true;
    const closing = this.#plans.splice(0).map(({ content }) => content instanceof Input && content.release(reason));
    if (Array.isArray(parts)) for (const part of parts) closing.push(releaseBody(part));
    else if (!this.#iteratorDone && this.#ownership.cancelSource !== false) {
      const returned = (async () => void (await parts.return?.()))().catch(ignore);
      // A generator's return() queues behind its pending next(), which may never settle.
      if (this.#pendingNext) Promise.resolve(this.#pendingNext).then((late) => releaseBody(late?.value), ignore);
      else closing.push(returned);
    }
    await Promise.all(closing);
  }

  #plan(part: PartInit): PartPlan {
    const plan = planPart(part, this.#needsNames, this.#ownership);
    this.#plans.push(plan);
    this.#guard?.checkEnd(typeof plan.content === "string" ? plan.head + plan.content : plan.head, plan.name);
    return plan;
  }

  *#planNext(parts: PartIterator, waiter: Waiter): Stage {
    this.#pendingNext = parts.next();
    // The user's generator aborted the body from inside `next()`. It could not be closed while it ran, so close it now.
    if (this.#isReleased) return void this.release();
    const result = yield* awaited(this.#pendingNext, waiter);
    this.#iteratorDone = result.done === true;
    if (result.done && this.#mayBeUsedUp) throw usedUpError("the iterator of parts");
    this.#mayBeUsedUp = false;
    if (!result.done) this.#plan(result.value);
    this.#pendingNext = undefined;
  }

  *#copy(plan: PartPlan, input: Input, waiter: Waiter): Stage {
    const { name, size } = plan;
    const mayBeUsedUp = plan.wasRead?.();
    for (;;) {
      const bytes = pollDeclared(input, waiter, size, name);
      if (bytes === null) break;
      if (bytes && this.#guard) yield* this.#guard.pass(bytes, name);
      else yield bytes;
    }
    // A stream that was read before is an error only if it is now empty: the caller may have skipped its start on
    // purpose.
    if (mayBeUsedUp && input.position === 0)
      throw usedUpError(`the body of ${name ? `the part ${quote(name)}` : "a part"}`);
    void input.release();
  }
}

/** Builds a multipart body of any subtype. A list of parts is checked at the call; no source is read before `body` is. */
export function buildMultipart(parts: Parts, options?: BuildMultipartOptions): MultipartBody {
  const writer = new MultipartWriter(parts, options);
  try {
    writer.prepare(options);
    const feed = stageFeed((waiter) => writer.write(waiter), writer);
    // The read options apply to the body as a whole, through an input that is needed only if there are any.
    const body = stageReader(
      options ? new Input(new Channel(feed), { ...options, cancelSource: true }) : feed,
      options,
    );
    return { contentType: writer.contentType, contentLength: writer.contentLength, body };
  } catch (error) {
    void writer.release(error);
    throw error;
  }
}

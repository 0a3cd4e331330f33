// Reads a whole form, multipart/form-data or urlencoded, into memory.

import { BodyError, quote } from "../base/errors.ts";
import { MAX_GATHERED_SIZE, MIB } from "../base/limits.ts";
import { charsetOf } from "../headers/parameters.ts";
import { type MultipartInput, type MultipartOptions, openBody } from "../multipart/read/body.ts";
import { multipartType } from "../multipart/read/boundary.ts";
import { Limits } from "../multipart/read/limits.ts";
import type { Part, PartReader } from "../multipart/read/part.ts";
import { CHARSET_FIELD, MultipartReader } from "../multipart/read/reader.ts";
import { CHANNEL } from "../reader/channel.ts";
import { PENDING, type Waiter } from "../reader/feed.ts";
import type { Input } from "../reader/input.ts";
import { ReadQueue } from "../reader/read-queue.ts";
import { gatherAll } from "../reader/steps.ts";
import type { Form } from "./form.ts";
import { FormBuilder } from "./form-builder.ts";
import { UrlencodedParser } from "./urlencoded.ts";

export interface FormOptions<F = File> extends MultipartOptions {
  /** Takes each file instead of memory. What it returns stands for the file in the form. */
  onFile?(part: Part): F | PromiseLike<F>;
}

const URLENCODED = /^\s*application\/x-www-form-urlencoded\s*(?:;|$)/i;
const UTF8 = /^utf-8$/i;
/** Stands for a file input with nothing selected. */
const LEFT_EMPTY: unique symbol = /* @__PURE__ */ Symbol("left empty");

/**
 * Takes plain fields straight from the kernel's text, without making a part of each.
 * @internal
 */
export class FieldReader extends MultipartReader {
  takeField(name: string, value: string): boolean {
    if (name === CHARSET_FIELD || (this.charset !== "" && !UTF8.test(this.charset))) return false;
    this.found.push(name);
    this.found.push(value);
    return true;
  }
}

/** Fields become strings, and files become `File`s unless `onFile` takes them. */
export function parseForm<F = File>(input: MultipartInput, options: FormOptions<F> = {}): Promise<Form<F>> {
  return readForm(input, options, options.onFile ? Infinity : MAX_GATHERED_SIZE);
}

/** `maxTotalSize` is that option's default. Fields are held to 128 MiB all the same, unless the option is given. */
export async function readForm<F>(
  given: MultipartInput,
  options: FormOptions<F>,
  maxTotalSize: number,
): Promise<Form<F>> {
  const limits = new Limits(options, MIB, maxTotalSize);
  const { contentType, input } = openBody(given, options, limits);
  const form = new FormBuilder<F>(options.maxTotalSize === undefined ? MAX_GATHERED_SIZE : Infinity);
  let reader: FieldReader | undefined;
  try {
    if (options.boundary === undefined && URLENCODED.test(contentType ?? "")) {
      // All of it is text.
      limits.maxTotalSize = options.maxTotalSize ?? MAX_GATHERED_SIZE;
      await readUrlencoded(input, new UrlencodedParser(form, limits, charsetOf(contentType)));
      return form.build();
    }
    const parts = new FieldReader(input, multipartType(contentType, options.boundary).boundary, limits, options.signal);
    reader = parts;
    const turns = new ReadQueue();
    for (;;) {
      let next = parts.poll(turns);
      if (next === PENDING) next = await turns.run((waiter) => parts.poll(waiter));
      if (next === null) return form.build();
      const name = typeof next === "string" ? next : nameOf(next);
      const value = typeof next === "string" ? parts.takeValue() : await readPart(next, options);
      if (value !== LEFT_EMPTY) form.add(name, value);
    }
  } catch (error) {
    void (reader ? reader.close(error) : input.release(error));
    throw error;
  }
}

function nameOf({ name, filename }: PartReader): string {
  if (name !== null) return name;
  const which = filename ? `the part with the file ${quote(filename)}` : "a part";
  throw new BodyError("malformed", `${which} has no name; parseMultipart reads such bodies`);
}

async function readPart<F>(part: PartReader, options: FormOptions<F>): Promise<string | F | typeof LEFT_EMPTY> {
  if (!part.isFile) return await part.text({ maxSize: Infinity });
  if (part.filename === "" && (await part.peek(1)).length === 0) return LEFT_EMPTY;
  if (options.onFile) return await options.onFile(part);
  const pieces = await new ReadQueue().run(
    gatherAll(part.decoded()[CHANNEL], Infinity, (gathered) => gathered.takePieces()),
  );
  return new File(pieces, part.filename ?? "blob", { type: part.mediaType ?? "application/octet-stream" }) as F;
}

function readUrlencoded(input: Input, parser: UrlencodedParser): Promise<true> {
  return new ReadQueue().run((waiter: Waiter) => {
    for (let chunk = input.poll(waiter); chunk !== null; chunk = input.poll(waiter)) {
      if (chunk === PENDING) return PENDING;
      parser.write(chunk);
    }
    parser.end();
    void input.release();
    return true;
  });
}

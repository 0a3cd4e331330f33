// The asynchronous half of the form pipeline: opens a request's body, chooses the parser for its type, and gives the
// fields and files in the order sent. After a failure it releases the body and removes what was stored.

import { charsetOf } from "../headers/parameters.ts";
import type { Body, MultipartOptions } from "../multipart/read/body.ts";
import { multipartType } from "../multipart/read/boundary.ts";
import { MultipartCore } from "../multipart/read/core.ts";
import type { PartHeaders } from "../multipart/read/part-head.ts";
import { MultipartReader } from "../multipart/read/reader.ts";
import { ignore } from "../reader/feed.ts";
import type { FormLimits } from "./limits.ts";
import { FormParser, type FormPolicy, type FormSink } from "./parser.ts";
import { UrlencodedParser } from "./urlencoded.ts";

const URLENCODED = /^\s*application\/x-www-form-urlencoded\s*(?:;|$)/i;

export class Field {
  declare readonly name: string | null;
  declare readonly value: string;
  /** Undefined if the field has nothing but a name. */
  declare readonly head: PartHeaders | undefined;

  constructor(name: string | null, value: string, head: PartHeaders | undefined) {
    this.name = name;
    this.value = value;
    this.head = head;
  }
}

export class FormReader extends MultipartReader<Field> implements FormSink {
  #removals: (() => Promise<void>)[] | undefined;

  /** Throws, with the body released, for a Content-Type that is not a form's. */
  constructor({ input, contentType }: Body, options: MultipartOptions, limits: FormLimits, policy: FormPolicy) {
    super(input, options.signal);
    const form = new FormParser(this, limits, policy);
    try {
      if (options.boundary === undefined && URLENCODED.test(contentType ?? "")) {
        // Such a body is all text.
        limits.maxTotalSize = Math.min(limits.maxTotalSize, limits.maxTextSize);
        this.use(new UrlencodedParser(form, limits, charsetOf(contentType)));
      } else this.use(new MultipartCore(multipartType(contentType, options.boundary).boundary, form, limits));
    } catch (error) {
      void input.release(error);
      throw error;
    }
  }

  onField(name: string | null, value: string, head: PartHeaders | undefined): void {
    this.found.push(new Field(name, value, head));
  }

  /** Registers how to remove a file that was stored, in case the form fails. */
  onFailure(remove: () => Promise<void>): void {
    this.#removals ??= [];
    this.#removals.push(remove);
  }

  /** Releases the body, and removes the stored files one after another. A removal that fails does not stop the rest. */
  async fail(error: unknown): Promise<void> {
    void this.close(error);
    for (const remove of this.#removals?.splice(0) ?? []) await remove().catch(ignore);
  }
}

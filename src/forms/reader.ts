// The asynchronous half of the form pipeline: puts the synchronous stages together for a request's body, and gives the
// fields and files in the order sent. After a failure it releases the body and removes what was stored.
//
//   MultipartCore → NestedPartsFilter ↘
//                                       FormParser → [ProgressReporter] → [RuleChecker] → FormReader
//                    UrlencodedParser ↗

import type { Body, MultipartOptions } from "../multipart/read/body.ts";
import { multipartType, readContentType } from "../multipart/read/boundary.ts";
import { type ChunkWriter, MultipartCore } from "../multipart/read/core.ts";
import type { PartReader } from "../multipart/read/part.ts";
import type { PartType } from "../multipart/read/part-head.ts";
import { MultipartReader } from "../multipart/read/reader.ts";
import { ignore, PENDING, type Polled, type Waiter } from "../reader/feed.ts";
import { PolledPromise } from "../reader/stage.ts";
import { type TextContext, textContext } from "../text/options.ts";
import { unlessAborted } from "./abort.ts";
import type { FormLimits } from "./limits.ts";
import { NestedPartsFilter } from "./nested-parts.ts";
import { FormParser, type FormPolicy, type FormSink } from "./parser.ts";
import type { ProgressReporter } from "./progress.ts";
import { RuleChecker } from "./rules/checker.ts";
import type { CheckedRules } from "./rules/options.ts";
import { FastUrlencodedParser } from "./urlencoded-fast.ts";

// Reading a Content-Type in full takes as long as parsing a small form, so the two usual ones are matched directly.
const URLENCODED = "application/x-www-form-urlencoded";
const URLENCODED_UTF8 = /^application\/x-www-form-urlencoded; ?charset=utf-8$/i;
const UNLABELLED: TextContext = { requestLabel: undefined, isField: true };
const LABELLED_UTF8: TextContext = { requestLabel: "utf-8", isField: true };

export class Field {
  declare readonly name: string | null;
  declare readonly value: string;
  /** Undefined if the field has nothing but a name. */
  declare readonly head: PartType | undefined;

  constructor(name: string | null, value: string, head: PartType | undefined) {
    this.name = name;
    this.value = value;
    this.head = head;
  }
}

export class FormReader extends MultipartReader<Field> implements FormSink {
  /** The type of the file that `poll` gave last, if there are rules for files. */
  detectedType: string | undefined;
  readonly #checker: RuleChecker | undefined;
  readonly #signal: AbortSignal | undefined;
  /** A file that waits for the answer of `detectType`. */
  #undecided: { file: PartReader; type: PolledPromise<string> } | undefined;
  #removals: (() => Promise<void>)[] | undefined;

  /** Throws, with the body released, for a Content-Type that is not a form's. */
  constructor(
    body: Body,
    options: MultipartOptions,
    limits: FormLimits,
    policy: FormPolicy,
    rules?: CheckedRules,
    progress?: ProgressReporter,
  ) {
    super(body.input, options.signal);
    this.#signal = options.signal;
    this.#checker = rules?.files && new RuleChecker(this, rules.files, rules.detectType);
    const sink = this.#checker ?? this;
    if (progress) progress.total = body.total;
    try {
      const parser = parserFor(body, options, limits, new FormParser(progress ?? sink, limits, policy));
      this.use(progress?.between(parser, sink) ?? parser);
    } catch (error) {
      void body.input.release(error);
      throw error;
    }
  }

  override poll(waiter: Waiter): Polled<PartReader | Field> {
    return this.#checker ? this.#pollChecked(this.#checker, waiter) : super.poll(waiter);
  }

  onField(name: string | null, value: string, head: PartType | undefined): void {
    this.found.push(new Field(name, value, head));
  }

  /** The file that was just given under this name is not kept, so it does not count towards a rule's `minCount`. */
  leaveOut(name: string): void {
    this.#checker?.leaveOut(name);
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

  #pollChecked(checker: RuleChecker, waiter: Waiter): Polled<PartReader | Field> {
    if (!this.#undecided) {
      const next = super.poll(waiter);
      if (next === null) checker.checkCounts();
      if (!next || next instanceof Field) return next;
      const type = checker.types.shift();
      if (typeof type !== "function") {
        this.detectedType = type;
        return next;
      }
      this.#undecided = { file: next, type: new PolledPromise(unlessAborted(type(), this.#signal), waiter) };
    }
    const { file, type } = this.#undecided;
    if (!type.outcome) return PENDING;
    this.detectedType = type.outcome();
    this.#undecided = undefined;
    return file;
  }
}

function parserFor(
  { contentType }: Body,
  options: MultipartOptions,
  limits: FormLimits,
  form: FormParser,
): ChunkWriter {
  const urlencoded = options.boundary === undefined ? urlencodedType(contentType ?? "") : undefined;
  if (urlencoded) {
    // Such a body is all text.
    limits.maxTotalSize = Math.min(limits.maxTotalSize, limits.maxTextSize);
    return new FastUrlencodedParser(form, limits, textContext(options, urlencoded));
  }
  const { boundary, charset } = multipartType(contentType, options.boundary);
  const text = textContext(options, { requestLabel: charset, formLabel: form.policy.defaultCharset });
  return new MultipartCore(boundary, new NestedPartsFilter(form, limits), limits, "form-data", text);
}

/** How the fields become text, if the type is urlencoded. */
function urlencodedType(contentType: string): TextContext | undefined {
  if (contentType === URLENCODED) return UNLABELLED;
  if (URLENCODED_UTF8.test(contentType)) return LABELLED_UTF8;
  if (contentType.startsWith("multipart/")) return undefined;
  const { mediaType, charset } = readContentType(contentType);
  return mediaType === URLENCODED ? { requestLabel: charset, isField: true } : undefined;
}

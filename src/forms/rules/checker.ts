// Checks a form's files against the upload rules, as they are parsed. A file is passed on only once its first bytes
// have settled its type, and with its transfer encoding undone: what is stored is exactly what was checked. No I/O.

import { type Bytes, NO_BYTES, range } from "../../base/bytes.ts";
import { BodyError, quote } from "../../base/errors.ts";
import { Gatherer } from "../../base/gatherer.ts";
import { limitError } from "../../base/limits.ts";
import { Queue } from "../../base/queue.ts";
import { createTransferDecoder, isIdentity, type TransferDecoder } from "../../codings/transfer.ts";
import type { PartHeaders } from "../../multipart/read/part-head.ts";
import type { FormSink } from "../parser.ts";
import { decideType, SNIFF_SIZE, type Verdict } from "./file-type.ts";
import { type CheckedRule, type CheckedRules, OTHER_NAMES } from "./options.ts";

export class RuleChecker implements FormSink {
  /** For each file that was passed on, its type, or a function that asks `detectType` and may refuse the file. */
  readonly types = new Queue<string | (() => Promise<string>)>();
  readonly #sink: FormSink;
  readonly #rules: Map<string, CheckedRule>;
  readonly #detectType: CheckedRules["detectType"];
  readonly #counts = new Map<string, { sent: number; leftOut: number }>();
  #head!: PartHeaders;
  #rule!: CheckedRule;
  #offset = 0;
  #size = 0;
  #decoder: TransferDecoder | undefined;
  /** The current file's first bytes, until its type is settled. */
  #held: Gatherer | undefined;

  constructor(sink: FormSink, rules: Map<string, CheckedRule>, detectType: CheckedRules["detectType"]) {
    this.#sink = sink;
    this.#rules = rules;
    this.#detectType = detectType;
  }

  onField(...field: Parameters<FormSink["onField"]>): void {
    const [name] = field;
    // With a `minCount`, `form.get(name)` is typed as a file, so a string under that name must be refused.
    if (name !== null && this.#rules.get(name)?.minCount) {
      throw new BodyError("invalid", `the field ${quote(name)} must be a file, but is text`, { field: name });
    }
    this.#sink.onField(...field);
  }

  onPart(head: PartHeaders, offset: number): void {
    const field = head.name ?? "";
    const rule = this.#rules.get(field) ?? this.#rules.get(OTHER_NAMES);
    if (!rule) throw new BodyError("invalid", `the field ${quote(field)} takes no file`, { field, offset });
    const count = this.#counts.get(field) ?? { sent: 0, leftOut: 0 };
    this.#counts.set(field, count);
    if (++count.sent > rule.maxCount) {
      throw limitError("maxCount", `the field ${quote(field)} has more than ${rule.maxCount} files`, { field, offset });
    }
    const encoding = head.transferEncoding as string;
    this.#decoder = isIdentity(encoding) ? undefined : createTransferDecoder(encoding, field);
    if (this.#decoder) head.transferEncoding = undefined;
    this.#head = head;
    this.#rule = rule;
    this.#offset = offset;
    this.#size = 0;
    this.#held = new Gatherer();
  }

  onData(bytes: Bytes): void {
    this.#take(this.#decoder?.write(bytes) ?? bytes, false);
    this.#decoder?.check();
  }

  onPartEnd(): void {
    this.#take(this.#decoder?.end() ?? NO_BYTES, true);
    this.#sink.onPartEnd();
  }

  /** A file under this name was not kept, so it does not help to meet `minCount`. */
  leaveOut(name: string): void {
    const count = this.#counts.get(name);
    if (count) count.leftOut++;
  }

  /** Checks each `minCount`. Call it when the form has ended. */
  checkCounts(): void {
    checkMinCounts(this.#rules, (field) => {
      const { sent = 0, leftOut = 0 } = this.#counts.get(field) ?? {};
      return sent - leftOut;
    });
  }

  #take(given: Bytes, isLast: boolean): void {
    const { maxSize } = this.#rule;
    const fits = this.#size + given.length <= maxSize;
    // Bytes past the limit are not looked at, so that the split of the input cannot decide which fault comes first.
    let bytes = fits ? given : given.subarray(0, maxSize - this.#size);
    this.#size += given.length;
    if (this.#held && (bytes.length > 0 || isLast)) bytes = this.#settleType(this.#held, bytes, isLast && fits);
    if (bytes.length > 0) this.#sink.onData(bytes, this.#offset);
    if (fits) return;
    const field = this.#head.name ?? "";
    throw limitError("maxSize", `the file in ${quote(field)} is larger than ${maxSize} bytes`, {
      field,
      offset: this.#offset,
    });
  }

  /**
   * Adds `more` to the held bytes, and tries to decide the type. Returns all of them on success, and otherwise none.
   */
  #settleType(held: Gatherer, more: Bytes, isLast: boolean): Bytes {
    if (more.length > 0) held.push(more);
    const bytes = held.take();
    const start = range(bytes, 0, Math.min(bytes.length, SNIFF_SIZE));
    const isFinal = isLast || start.length === SNIFF_SIZE;
    const head = this.#head;
    const { types } = this.#rule;
    const offset = this.#offset;
    const verdict = this.#detectType ? undefined : decideType(start, isFinal, head, types);
    if (verdict) this.types.push(acceptedType(verdict, head, types, offset));
    else if (isFinal) {
      const copy = start.slice();
      this.types.push(async () => {
        const detected = detectedName(await this.#detectType?.(copy.slice()));
        return acceptedType(decideType(copy, true, head, types, detected) as Verdict, head, types, offset);
      });
    } else {
      if (bytes.length > 0) held.push(bytes);
      return NO_BYTES;
    }
    this.#held = undefined;
    this.#sink.onPart(head, offset);
    return bytes;
  }
}

export function checkMinCounts(rules: Map<string, CheckedRule>, countOf: (field: string) => number): void {
  for (const [field, { minCount }] of rules) {
    if (countOf(field) >= minCount) continue;
    const wanted = minCount === 1 ? "a file" : `at least ${minCount} files`;
    throw new BodyError("invalid", `the field ${quote(field)} needs ${wanted}`, { field });
  }
}

function detectedName(answer: unknown): string | undefined {
  if (answer === undefined || answer === null) return undefined;
  if (typeof answer === "string") return answer.split(";")[0].trim().toLowerCase();
  throw new TypeError('detectType must give a media type such as "image/png", or nothing');
}

function acceptedType(
  { type, signature }: Verdict,
  head: PartHeaders,
  types: string[] | undefined,
  offset: number,
): string {
  if (type) return type;
  const field = head.name ?? "";
  const found = signature ? `is ${signature}, not` : "is not";
  const message = `the content of the file in ${quote(field)} ${found} of an allowed type (${types?.join(", ")})`;
  throw new BodyError("unsupported", message, { field, offset });
}

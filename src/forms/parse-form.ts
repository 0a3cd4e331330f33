// Collects a whole form, multipart/form-data or urlencoded, from the form pipeline.

import { MAX_GATHERED_SIZE } from "../base/limits.ts";
import { youngList } from "../base/queue.ts";
import { type MultipartInput, type MultipartOptions, openBody } from "../multipart/read/body.ts";
import type { Part } from "../multipart/read/part.ts";
import { inCallerContext } from "../reader/async-context.ts";
import { giveWay, isOverdue } from "../reader/event-loop.ts";
import { PENDING } from "../reader/feed.ts";
import { ReadQueue } from "../reader/read-queue.ts";
import { unlessAborted } from "./abort.ts";
import { type FilePart, toFile } from "./file-part.ts";
import { type Form, FormEntries } from "./form.ts";
import { FormLimits } from "./limits.ts";
import { checkNameLimits, type NameLimits, nestInSlices } from "./nested-names.ts";
import { type ProgressDetail, ProgressReporter } from "./progress.ts";
import { Field, FormReader } from "./reader.ts";
import { checkRules, type FileRules, type FormRules, type RequiredNames } from "./rules/options.ts";
import { applySchema } from "./rules/schema.ts";

/** What `parseForm` and `saveUploads` both take. */
export interface FormReadOptions<Data = unknown, Files extends FileRules = FileRules>
  extends Omit<MultipartOptions, "onProgress">,
    FormRules<Data, Files>,
    NameLimits {
  /** Called with the running count of bytes taken from the source, and with the part that they have reached. */
  onProgress?(bytesRead: number, detail: ProgressDetail): void;
}

export interface FormOptions<F = File, Data = unknown, Files extends FileRules = FileRules>
  extends FormReadOptions<Data, Files> {
  /** Takes each file instead of memory. What it returns stands for the file in the form. */
  onFile?(part: FilePart): F | PromiseLike<F>;
}

/**
 * Where a form's files go.
 * @internal
 */
export interface FileStore<F> {
  /** The default for the option `maxTotalSize`. */
  readonly maxTotalSize: number;
  store(part: FilePart, form: FormReader): F | PromiseLike<F>;
  /** What `store` gives for a file that is to be left out of the form, if it ever does. */
  readonly skipped?: F;
}

/** One read can hold a thousand tiny files, and storing them takes far longer than parsing them. */
const FILES_PER_CHECK = 64;

const IN_MEMORY: FileStore<File> = { maxTotalSize: MAX_GATHERED_SIZE, store: toFile };

/** Fields become strings, and files become `File`s unless `onFile` takes them. */
export function parseForm<F = File, Data = unknown, const Files extends FileRules = FileRules>(
  input: MultipartInput,
  options: FormOptions<F, Data, Files> = {},
): Promise<Form<F, Data, RequiredNames<Files>>> {
  const files = options.onFile && { maxTotalSize: Infinity, store: (part: Part) => options.onFile?.(part) };
  return readForm(input, options, (files ?? IN_MEMORY) as FileStore<F>);
}

/** @internal */
export async function readForm<F, Data, Files extends FileRules>(
  input: MultipartInput,
  options: FormReadOptions<Data, Files>,
  files: FileStore<F>,
): Promise<Form<F, Data, RequiredNames<Files>>> {
  const rules = checkRules(options);
  const nameLimits = checkNameLimits(options);
  const limits = new FormLimits(options, files.maxTotalSize);
  if (options.maxTotalSize === undefined) limits.maxTextSize = MAX_GATHERED_SIZE;
  const progress = options.onProgress && new ProgressReporter(inCallerContext(options.onProgress));
  const bodyOptions = (progress ? { ...options, onProgress: progress.onRead } : options) as MultipartOptions;
  const body = openBody(input, bodyOptions, limits);
  const reader = new FormReader(body, bodyOptions, limits, { needsNames: true }, rules, progress);
  const names = youngList<string>();
  const values = youngList<string | F>();
  const reads = new ReadQueue();
  let fileCount = 0;
  try {
    for (;;) {
      let next = reader.poll(reads);
      if (next === PENDING) next = await reads.run((waiter) => reader.poll(waiter));
      if (next === null) break;
      const name = next.name as string;
      if (next instanceof Field) values.push(next.value);
      else {
        const { detectedType } = reader;
        const file = await files.store(detectedType ? Object.assign(next, { detectedType }) : next, reader);
        if (++fileCount % FILES_PER_CHECK === 0 && isOverdue()) await giveWay();
        if (files.skipped !== undefined && file === files.skipped) {
          reader.leaveOut(name);
          continue;
        }
        values.push(file);
      }
      names.push(name);
    }
    const form = new FormEntries(names, values, nameLimits);
    if (rules?.schema) {
      form.data = await unlessAborted(applySchema(rules.schema, await nestInSlices(form, nameLimits)), options.signal);
    }
    return form as unknown as Form<F, Data, RequiredNames<Files>>;
  } catch (error) {
    await reader.fail(error);
    throw error;
  }
}

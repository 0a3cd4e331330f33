// Compiled, never run.

import { type } from "arktype";
import { type Form, type FormOptions, parseForm } from "bodywire";
import { type SavedForm, saveUploads } from "bodywire/node";
import * as v from "valibot";
import { z } from "zod";

/** Compiles only if the value's type is exactly `Wanted`, so `any` and `unknown` fail too. */
declare function exactly<Wanted>(): <Given>(
  value: Given,
  ...mismatch: (<T>() => T extends Given ? 1 : 2) extends <T>() => T extends Wanted ? 1 : 2 ? [] : [never]
) => void;
declare const request: Request;

const withZod = await parseForm(request, { schema: z.object({ age: z.coerce.number() }) });
const withValibot = await parseForm(request, { schema: v.object({ age: v.pipe(v.string(), v.transform(Number)) }) });
const withArktype = await saveUploads(request, { schema: type({ age: "string.numeric.parse" }) });
exactly<number>()(withZod.data.age);
exactly<number>()(withValibot.data.age);
exactly<number>()(withArktype.data.age);
// @ts-expect-error: the schema has no such key
withZod.data.name;

await using saved = await saveUploads(request, {
  files: { avatar: { types: ["image/*"], maxSize: 5e6, minCount: 1 }, docs: { minCount: 0 } },
  onProgress: (bytesRead, { total, filename }) => console.log(bytesRead / (total ?? NaN), filename?.length),
});
await saved.get("avatar").moveTo("kept");
// @ts-expect-error: it may be missing, or text
await saved.get("docs").moveTo("kept");
// @ts-expect-error: a size is a number
await saveUploads(request, { files: { avatar: { maxSize: "5 MB" } } });

const counted = await parseForm(request, { files: { log: { minCount: 1 } }, onFile: (part) => part.skip() });
exactly<number[]>()(counted.getAll("log"));
exactly<string | File | null>()((await parseForm(request)).get("any"));

// The plain forms of these types, which name no schema and no rules, take the richer ones.
export const plain: [Form, Form<number>, SavedForm] = [withZod, counted, saved];
const options: FormOptions<number> = { onFile: () => 1, onProgress: (bytesRead: number) => void bytesRead };
exactly<string | number | null>()((await parseForm<number>(request, options)).get("any"));

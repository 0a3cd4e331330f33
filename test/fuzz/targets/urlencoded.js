import { deepStrictEqual } from "node:assert";
import { parseForm } from "bodywire";
import { bothUrlencodedPaths, URLENCODED_PIECES } from "../../forms/urlencoded-paths.js";

export const REFUSAL = "limit";

export function generate(random) {
  const input = random.repeat(random.pick(20, 400), () => random.pick(...URLENCODED_PIECES));
  const limit = (most) => (random.oneIn(5) ? random.size(most) : undefined);
  const options = {
    maxFieldSize: limit(200),
    maxHeaderSize: limit(200),
    maxParts: limit(40),
    maxTotalSize: limit(2000),
  };
  const text = random.pick({ invalid: "replace" }, { invalid: "error" }, { fallbackCharset: "windows-1252" });
  return { input: random.mutate(input, URLENCODED_PIECES), options: { ...options, ...text } };
}

export async function run(pieces, options, seen) {
  seen.push(...(await parseForm(pieces, { contentType: "application/x-www-form-urlencoded", ...options })));
}

export function judge({ input, options }, { seen, error }) {
  const { invalid, fallbackCharset } = options;
  const [fast, general] = bothUrlencodedPaths([new Uint8Array(Buffer.from(input, "latin1"))], options, {
    invalid,
    fallbackCharset,
  });
  deepStrictEqual(fast, general);
  if (error || invalid !== "replace" || seen.some(([name]) => name === "_charset_")) return;
  // URLSearchParams takes text, not bytes, and drops a first question mark.
  const escaped = input.replace(/[?\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`);
  deepStrictEqual(seen, [...new URLSearchParams(escaped)]);
}

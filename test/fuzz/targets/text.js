// text() and lines(), in any charset and with any options, against whole-text decoding by TextDecoder.

import { deepStrictEqual, equal } from "node:assert";
import { ByteReader } from "bodywire";
import { LINE_READS, UTFS } from "../../text/support.js";

/** The error that a good share of the inputs must get. */
export const REFUSAL = "malformed";

const TOKENS = ["\n", "\r", "\r\n", "\0", "\xff", "\xfe", "\xef\xbb\xbf", "\xef\xbf\xbd", "\xd8", "\x1b$B", "\x8e\xca"];
const LABELS = ["windows-1252", "shift_jis", "euc-jp", "gb18030", "iso-2022-jp", "euc-kr", "big5", "tidal"];

export function generate(random) {
  const charset = random.pick("utf-8", "utf-8", ...Object.keys(UTFS));
  const word = () =>
    random.pick("a", "tide ", "é", "潮", "🌊", "\ufffd", "\ufeff", "\u0a0d", "x".repeat(random.size(300)));
  const line = () => random.repeat(6, word) + random.pick("\n", "\n", "\r\n", "\r", "");
  const text = (random.oneIn(3) ? "\ufeff" : "") + random.repeat(random.pick(5, 300), line);
  const options = {
    way: random.pick("text", ...Object.keys(LINE_READS)),
    charset: random.pick(undefined, charset, charset, random.pick(...LABELS)),
    fallbackCharset: random.oneIn(4) ? random.pick(...LABELS) : undefined,
    invalid: random.pick("replace", "error"),
    newline: random.pick("lf", "any"),
    maxSize: random.oneIn(10) ? random.size(400) : undefined,
  };
  return { input: random.mutate(UTFS[charset](text).toString("latin1"), TOKENS), options };
}

export async function run(pieces, options, seen) {
  if (options.way === "text") seen.push(await new ByteReader(pieces).text(options));
  else await LINE_READS[options.way](pieces, options, seen);
}

export function judge({ input, options }, { seen, error }) {
  const bytes = Buffer.from(input, "latin1");
  const [marked, encode] =
    Object.entries(UTFS).findLast(([, encode]) => input.startsWith(encode("\ufeff").toString("latin1"))) ?? [];
  const charset = marked ?? options.charset ?? (options.fallbackCharset ? "by line" : "utf-8");
  // TextDecoder is no judge of the others: it lacks the charset, or a part of its table, or decodes no line alone.
  if (!/^(utf-8|utf-16|shift_jis|euc-jp|gb18030)/.test(charset) || error?.code === "limit") return;
  let text;
  try {
    const decoder = new TextDecoder(charset, { ignoreBOM: true, fatal: options.invalid === "error" });
    text = decoder.decode(bytes.subarray(encode?.("\ufeff").length));
  } catch {
    return equal(error?.code, "malformed");
  }
  equal(error, undefined);
  if (options.way === "text") return deepStrictEqual(seen, [text]);
  const lineEnd = options.newline === "any" ? /\r\n|\r|\n/ : /\r?\n/;
  // Each line is decoded alone. In GB18030 that shows: a sequence which the line's end cuts off takes its digit along.
  const decodeAlone = (line) => new TextDecoder(charset).decode(Buffer.from(line, "latin1"));
  const expected = charset === "gb18030" ? input.split(lineEnd).map(decodeAlone) : text.split(lineEnd);
  if (expected.at(-1) === "") expected.pop();
  deepStrictEqual(seen, expected);
}

import { deepStrictEqual, equal, ok } from "node:assert";
import { parseForm, parseMultipart } from "bodywire";
import { sender } from "../../multipart/senders.js";
import { readInto } from "../engine.js";

const LIMITS = [
  "maxParts",
  "maxFiles",
  "maxHeaderSize",
  "maxFieldSize",
  "maxFileSize",
  "maxTotalSize",
  "maxPreambleSize",
];

/** What follows the dashes of a delimiter's line. */
const REST_OF_LINE = "(?:--)?[ \t]*\r?\n|--[ \t]*\r?$";

export function generate(random) {
  const boundary = random.pick("b", "-", "a:b", "----WebKitFormBoundaryq7ZtR2mVxK9cLd4A", "kq7seam".repeat(10));
  const end = random.oneIn(6) ? "\n" : "\r\n";
  const delimiter = `${end}--${boundary}`;
  const tokens = [delimiter, `${delimiter}--`, `--${boundary}`, "\r\n", "\n", "\r", " ", "\t", "-", '"', ":", "\0"];
  const senders = [sender(random), sender(random)];
  const piece = () =>
    random.pick(
      () =>
        random.pick(
          "dGlk",
          "=41",
          "= \r\n",
          "reed ",
          "\xc3\xa9",
          "\xe6\xb5\xb7",
          "\xf0\x9f\x8c\x8a",
          "koi8-r",
          "\n",
          "\r",
          "-",
        ),
      () => `${delimiter.slice(0, random.below(delimiter.length + 1))}${random.pick("x", "-x", "\0")}`,
      () => (random.oneIn(20) ? `\n--${boundary}${random.pick("", " ", "--", "-", "\r")}` : ""),
      () => random.noise(random.size(random.oneIn(100) ? 140_000 : 600)),
    )();
  const part = () => {
    const data = random.repeat(5, piece);
    const head = random
      .pick(...senders)(data.length)
      .map((line) => end + line)
      .join("");
    const content = random.oneIn(12) ? random.pick("", end) : end + end + data;
    return (random.oneIn(12) ? " \t" : "") + head + content + delimiter;
  };
  // Each of these would be a part, but for a delimiter that does not start its line or that closes the body.
  const stray = () =>
    `${random.pick(" --", "-", '"--', "")}${boundary}${end}Content-Disposition: form-data; name="lost"${end}${end}a${end}`;
  const preamble = random.oneIn(5) ? random.pick(end, "\xef\xbb\xbf", piece() + end, stray()) : "";
  const epilogue = random.oneIn(20) ? end + random.pick(stray(), `--${boundary}${part()}--`) : end + piece();
  const body = `${preamble}--${boundary}${random.repeat(12, part)}--${random.pick("", end, end, epilogue)}`;
  const contentType = `multipart/${random.pick("form-data", "form-data", "mixed")}`;
  const options = { boundary, contentType, allowUnclosed: random.oneIn(10) };
  if (random.oneIn(4)) options[random.pick(...LIMITS)] = random.size(500);
  return { input: random.mutate(body, tokens), options };
}

export async function run(pieces, options, seen) {
  const onFile = async (part) => ({ filename: part.filename, size: await part.decoded().skip() });
  seen.push(await parseForm(pieces, { ...options, onFile }).then((form) => [...form], refusal));
  for await (const part of parseMultipart(pieces, options)) {
    seen.push([part.name, part.filename, part.safeFilename, part.mediaType, part.isFile, part.rawHeaders]);
    await readInto(seen, part);
  }
}

function refusal(error) {
  if (error.name !== "BodyError") throw error;
  return error.message;
}

/**
 * The framing rules once more, as regular expressions over the whole body. Undefined if it breaks them. The preamble
 * and the epilogue go into `skipped`.
 */
function contentsOf(input, boundary, skipped) {
  const text = input.replace(/^\xef\xbb\xbf/, "");
  const opening = new RegExp(`(?:^|\n)--${boundary}(?=--|[ \t\r\n])`).exec(text);
  if (!opening) return undefined;
  let rest = text.slice(opening.index + opening[0].length);
  const end = /^[ \t]*\r\n/.test(rest) ? "\r\n" : "\n";
  const contents = [];
  while (!/^--[ \t]*\r?(?:\n|$)/.test(rest)) {
    const part = new RegExp(`^[ \t]*(?=${end})([^]*?)${end}--${boundary}(?=--|[ \t\r\n])`).exec(rest);
    if (!part) return undefined;
    const withDelimiter = `${part[1]}${end}`;
    if (end === "\r\n" && new RegExp(`(?<!\r)\n--${boundary}(?:${REST_OF_LINE})`).test(withDelimiter)) return undefined;
    const blankLine = part[1].indexOf(end + end);
    contents.push(blankLine < 0 ? "" : part[1].slice(blankLine + 2 * end.length));
    rest = rest.slice(part[0].length);
  }
  skipped.push(text.slice(0, opening.index), rest);
  return contents;
}

export async function judge({ input, options }, { seen: [form, ...seen], error }) {
  // A head that comes a byte at a time fits no template, so this holds the fast paths against the general parser.
  if (input.length < 3000) {
    const general = [];
    const failure = await run(
      [...input].map((char) => Buffer.from(char, "latin1")),
      options,
      general,
    ).catch((thrown) => thrown);
    deepStrictEqual([general, failure?.message], [[form, ...seen], error?.message]);
  }
  const contents = seen.filter((_, index) => index % 2 === 1);
  const skipped = [];
  const expected = contentsOf(input, options.boundary, skipped);
  const holdsPart = skipped.some((text) => /content-disposition:/i.test(text.split(options.boundary).slice(1).join()));
  if (holdsPart && /form/.test(options.contentType)) ok(error, "a part vanished");
  if (expected && /would be lost/.test(error?.message)) ok(/content-disposition:/i.test(skipped.join("")));
  if (!error && !options.allowUnclosed) deepStrictEqual(contents, expected);
  // Outside form-data, a Content-Length that is borne out makes a look-alike a fault.
  const isFraming =
    /line before/.test(error?.message) || (/other text/.test(error?.message) && /form/.test(options.contentType));
  if (error?.code === "truncated" ? /form/.test(options.contentType) : isFraming) equal(expected, undefined);
  if (typeof form === "string") return;
  // To parseForm, a part of a binary type without a filename is a file, and so meets the limits of files.
  const isUnnamedFile = ([name, value]) => name === error.field && value.filename === null;
  const isOtherLimit = error?.limit === "maxFieldSize" && form.some(isUnnamedFile);
  // parseForm reads any subtype as form-data, where a Content-Length ends no part.
  const isAfterLength = /other text/.test(error?.message) && !isFraming;
  if (error) return ok(isOtherLimit || isAfterLength, "parseForm accepts what parseMultipart refuses");
  const heads = seen.filter((head, index) => index % 2 === 0 && (head[1] !== "" || seen[index + 1] !== ""));
  deepStrictEqual(
    form.map(([name]) => name),
    heads.map(([name]) => name),
  );
  for (const [, , safe] of heads) ok(safe === null || /^[^/\\]*[^/\\. ]$/.test(safe), safe);
}

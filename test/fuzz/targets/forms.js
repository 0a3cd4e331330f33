// The form pipeline with upload rules, nested files and transfer encodings.

import { deepStrictEqual, ok } from "node:assert";
import { parseForm } from "bodywire";
import { readInto } from "../engine.js";

const STARTS = [
  ..."\xff\xd8\xff \x89PNG\r\n\x1a\n GIF89a %PDF- PK\x03\x04 BM ID3 \xff\xfb\x90 \x1a\x45\xdf\xa3\x42\x82\x84webm".split(
    " ",
  ),
  ..."\0\0\0\x14ftypheic\0\0\0\0mif1 \xff\xfe \xef\xbb\xbf a,b\r\n <html> <svg> <!--c--> <a> \0 \n".split(" "),
  '<?xml version="1.0"?>',
];
const TYPES = [
  "image/png",
  "image/svg+xml",
  "text/csv",
  "text/html",
  "text/xml",
  "application/pdf",
  "application/octet-stream",
];
const WILDCARDS = ["image/*", "text/*", "application/*", "*/*"];

function makePart(random, sent, name, isInner) {
  const type = random.pick(...TYPES);
  if (!isInner && random.oneIn(6)) {
    const inner = random.repeat(3, () => `--in\r\n${makePart(random, sent, name, true)}\r\n`);
    return `Content-Disposition: form-data; name="${name}"\r\nContent-Type: multipart/mixed; boundary=in\r\n\r\n${inner}--in--`;
  }
  const content =
    random.repeat(3, () => random.pick(...STARTS)) + random.pick("", "x".repeat(random.size(5000)), random.noise(9));
  const filename = random.oneIn(5) ? "" : `; filename="t.${random.pick("csv", "png", "docx", "xml")}"`;
  const head = `Content-Disposition: ${isInner ? "attachment" : `form-data; name="${name}"`}${filename}\r\nContent-Type: ${type}\r\n`;
  if (filename || !/^text|xml$/.test(type)) sent.push(content);
  return random.oneIn(5) ? `${head}Content-Transfer-Encoding: base64\r\n\r\n${btoa(content)}` : `${head}\r\n${content}`;
}

export function generate(random) {
  const sent = [];
  const intact = `${random.repeat(5, () => `--seam\r\n${makePart(random, sent, random.pick("a", "b", "a", "c"))}\r\n`)}--seam--\r\n`;
  const sometimes = (make) => (random.oneIn(3) ? make() : undefined);
  const rule = () => ({
    types: sometimes(() => [random.pick(...TYPES), random.pick(...WILDCARDS)]),
    maxSize: sometimes(() => 20 + random.size(5000)),
    maxCount: sometimes(() => 1 + random.size(3)),
  });
  const files = { a: { ...rule(), minCount: random.oneIn(8) ? 1 : 0 }, [random.pick("b", "*", "*")]: rule() };
  const options = { files, maxFiles: sometimes(() => random.size(9)), invalid: "replace" };
  return { input: random.mutate(intact, STARTS), options, intact, sent };
}

export async function run(pieces, options, seen) {
  const onFile = (part) => seen.push([part.name, part.detectedType]) && readInto(seen, part.decoded());
  const form = await parseForm(pieces, { contentType: "multipart/form-data; boundary=seam", ...options, onFile });
  seen.push({ entries: [...form] });
}

export function judge({ input, options, intact, sent }, { seen, error }) {
  const contents = seen.filter((item) => typeof item === "string");
  if (input === intact && !error) deepStrictEqual(contents, sent);
  const files = seen.filter(Array.isArray);
  for (const [name] of files) ok(options.files[name] ?? options.files["*"], `a file passed under the name ${name}`);
  for (const name of ["a", "b", "c"]) {
    const { minCount = 0, maxCount = Infinity } = options.files[name] ?? options.files["*"] ?? {};
    const count = files.filter(([sentAs]) => sentAs === name).length;
    ok(count <= maxCount && (error || count >= minCount), `${count} files passed under the name ${name}`);
  }
  ok(files.length <= (options.maxFiles ?? Infinity), "more files passed than maxFiles allows");
  for (const [index, [name, type]] of files.entries()) {
    const { types, maxSize = Infinity } = options.files[name] ?? options.files["*"];
    ok(contents[index].length <= maxSize, "more was passed on than the rule allows");
    const admits = (pattern) => pattern === "*/*" || type.startsWith(pattern.replace("*", ""));
    ok(!types || types.some(admits), `${type} passed, which the rule does not list`);
    const isMarkup = /^\n*<(?:html|svg)>/.test(contents[index]) && !/[^\n -~]/.test(contents[index]);
    if (types && isMarkup) ok(types.includes(type) && /html|svg/.test(type), `markup passed as ${type}`);
  }
}

// base64 and quoted-printable through part.decoded(), against their rules written out with no fast path.

import { deepStrictEqual } from "node:assert";
import { parseMultipart } from "bodywire";
import { readInto } from "../engine.js";

const BOUNDARY = "transfer-target-boundary";
const BLANKS = ["\r\n", "\n", "\r", " ", "\t", " \r\n", "  "];

function base64Text(random) {
  const text = Buffer.from(random.noise(random.size(random.pick(300, 3000, 150_000))), "latin1").toString(
    random.pick("base64", "base64url"),
  );
  const lineSize = random.pick(76, 76, 64, 1 + random.below(100), 1e6);
  return text.replace(new RegExp(`.{1,${lineSize}}`, "g"), `$&${random.pick("\r\n", ...BLANKS)}`);
}

function quotedPrintableText(random) {
  const hexEscape = () => `=${random.below(256).toString(16).padStart(2, "0")}`;
  const rare = () => random.pick("=", "=4", "=\n", "= \r\n", ...BLANKS, random.noise(2));
  return random.repeat(2000, () =>
    random.pick("tide", "A", " ", hexEscape().toUpperCase(), hexEscape(), "=\r\n", rare()),
  );
}

export function generate(random) {
  const encoding = random.pick("base64", "quoted-printable");
  const makeText = () => (encoding === "base64" ? base64Text(random) : quotedPrintableText(random));
  const text = makeText() + random.pick("", "", makeText(), "Q");
  return { input: random.mutate(text, ["=", "==", "-", "_", "\0", "\xff", ...BLANKS]), options: { encoding } };
}

export async function run(pieces, { encoding }, seen) {
  const head = Buffer.from(`--${BOUNDARY}\r\nContent-Transfer-Encoding: ${encoding}\r\n\r\n`);
  const body = [head, ...pieces, Buffer.from(`\r\n--${BOUNDARY}--`)];
  for await (const part of parseMultipart(body, { boundary: BOUNDARY })) await readInto(seen, part.decoded());
}

function base64ByRule(text) {
  let output = "";
  let run = "";
  const endRun = () => {
    output += Buffer.from(run, "base64").toString("latin1");
    run = "";
  };
  for (const [offset, character] of [...text].entries()) {
    if (/[\w+/-]/.test(character)) run += character;
    else if (character === "=" && run.length % 4 !== 1) endRun();
    else if (!/[ \t\r\n]/.test(character)) {
      endRun();
      return { output, code: "malformed", offset };
    }
  }
  const isCut = run.length % 4 === 1;
  endRun();
  return isCut ? { output, code: "truncated", offset: text.length } : { output };
}

function quotedPrintableByRule(text) {
  const special = /=([\da-f]{2})|=[ \t]*(?:\r?\n|$)|[ \t]+(?=\r?\n|$)/gi;
  return { output: text.replace(special, (_, hex) => (hex ? String.fromCharCode(Number.parseInt(hex, 16)) : "")) };
}

export function judge({ input, options }, { seen: [output], error }) {
  const expected = (options.encoding === "base64" ? base64ByRule : quotedPrintableByRule)(input);
  deepStrictEqual(error ? { output, code: error.code, offset: error.offset } : { output }, expected);
}

// A text of more than a megabyte is decoded in slices, and must come out as it would in one piece.
// @slow: every case decodes some megabytes

import { ByteReader } from "bodywire";
import { expect, it } from "vitest";
import { decodeText } from "../../build/lib/text/decode.js";
import { failureOf, inPieces, toBytes } from "../support/index.js";
import { UTFS } from "./support.js";

const SIZE = 1_100_000;
const repeated = (unit) => Buffer.alloc(SIZE - (SIZE % unit.length), unit);
const joined = (...pieces) =>
  Buffer.concat(pieces.map((piece) => (typeof piece === "string" ? toBytes(piece) : piece)));
const UTF8 = repeated(Buffer.from("é潮🌊\ufffd\ufeff"));

const outcomeOf = (decode) =>
  Promise.resolve()
    .then(decode)
    .catch((error) => ({ ...error, message: error.message }));

async function expectAsWhole(bytes, options) {
  const whole = await outcomeOf(() => decodeText(bytes, options));
  const sliced = await outcomeOf(() => new ByteReader(inPieces(bytes, 300_001)).text(options));
  if (typeof whole === "string") expect(sliced === whole).toBe(true);
  else expect(sliced).toEqual(whole);
  return whole.code ?? "text";
}

it.each([
  ["characters", UTF8],
  ["invalid sequences", repeated(toBytes("\xf0\x9f\x8c\xf0\x9f\x8c\x8a\x80\x80\x80\x80\xe6"))],
])("reads UTF-8 wherever its %s lie", async (_, bytes) => {
  for (let shift = 0; shift < 15; shift++) {
    expect(await expectAsWhole(joined("a".repeat(shift), bytes), { invalid: "replace" })).toBe("text");
  }
});

it.each(Object.keys(UTFS))("reads %s by its BOM", async (charset) => {
  const bytes = joined(UTFS[charset]("\ufeffa"), repeated(UTFS[charset]("🌊")));
  expect(await expectAsWhole(bytes, { charset: "koi8-r", invalid: "error" })).toBe("text");
  expect(await expectAsWhole(joined(bytes, "\xd8"), { invalid: "error" })).toBe("malformed");
  expect(await expectAsWhole(joined(bytes, "\xd8"), { invalid: "replace" })).toBe("text");
});

it.each([
  ["UTF-8 despite a fallback", UTF8, { fallbackCharset: "cp1252" }, "text"],
  ["the fallback, for one last byte", joined(UTF8, "\xe9"), { fallbackCharset: "cp1252" }, "text"],
  ["a late invalid byte", joined("\xef\xbb\xbf", UTF8, "\xe9"), { invalid: "error" }, "malformed"],
  ["Shift_JIS", joined("a", repeated(toBytes("\x8e\xca"))), { charset: "cp932", invalid: "error" }, "text"],
  ["GB18030", joined("a", repeated(toBytes("\x94\x39\xb4\x36"))), { charset: "gbk" }, "text"],
  ["ISO-2022-JP", joined("\x1b$B", repeated(toBytes("<L"))), { charset: "iso-2022-jp" }, "text"],
  ["ASCII under an unknown label", repeated(toBytes("a")), { charset: "tidal" }, "text"],
  ["other bytes under an unknown label", joined(repeated(toBytes("a")), "\xe9"), { charset: "tidal" }, "unsupported"],
])("reads %s", async (_, bytes, options, outcome) => expect(await expectAsWhole(bytes, options)).toBe(outcome));

it("gives for Korean that the platform may lack what a small text gives", async () => {
  const outcome = await expectAsWhole(joined(repeated(toBytes("\xbc\xad")), "\x8c\x63"), { charset: "cp949" });
  expect(["text", "unsupported"]).toContain(outcome);
});

it("stops decoding at a cancel, and fails if its bytes are transferred meanwhile", async () => {
  const bytes = new Uint8Array(100 << 20).fill(0xe9);
  const cancelled = new ByteReader(bytes);
  const reading = failureOf(cancelled.text({ charset: "gbk" }));
  await cancelled.cancel();
  expect((await reading).code).toBe("closed");
  const text = new ByteReader(bytes).text({ charset: "gbk" });
  structuredClone(bytes.buffer, { transfer: [bytes.buffer] });
  await expect(text).rejects.toThrow(/transferred/);
});

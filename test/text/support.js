import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { ByteReader, lines } from "bodywire";

/** The three ways to read lines. Each adds to `seen`, so that the lines before an error can be looked at. */
export const LINE_READS = {
  async "one at a time"(source, options, seen = []) {
    for await (const line of lines(source, options)) seen.push(line);
    return seen;
  },
  async batches(source, options, seen = []) {
    for await (const batch of lines(source, options).batches()) {
      if (batch.length === 0) throw new Error("a batch is empty");
      seen.push(...batch.splice(0));
    }
    return seen;
  },
  async readLine(source, options, seen = []) {
    const reader = source instanceof ByteReader ? source : new ByteReader(source);
    for (let line = await reader.readLine(options); line !== null; line = await reader.readLine(options)) {
      seen.push(line);
    }
    return seen;
  },
};

function utf32le(text) {
  const points = [...text].map((character) => character.codePointAt(0));
  const bytes = Buffer.alloc(4 * points.length);
  for (const [i, point] of points.entries()) bytes.writeUInt32LE(point, 4 * i);
  return bytes;
}

/** Encoders, by label. */
export const UTFS = {
  "utf-8": (text) => Buffer.from(text),
  "utf-16le": (text) => Buffer.from(text, "utf16le"),
  "utf-16be": (text) => Buffer.from(text, "utf16le").swap16(),
  "utf-32le": utf32le,
  "utf-32be": (text) => utf32le(text).swap32(),
};

/** Runs `code` in a process of its own, after `setUp` and the import of the package. Gives the JSON that it printed. */
export async function inFreshProcess(setUp, code) {
  const program = `${setUp};
    const { ByteReader, events, lines, parseForm } = await import("bodywire");
    const bytes = (text) => Buffer.from(text, "latin1");
    const all = async (items) => { const seen = []; for await (const item of items) seen.push(item); return seen; };
    console.log(JSON.stringify(await (async () => { ${code} })()));`;
  const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "--eval", program]);
  return JSON.parse(stdout);
}

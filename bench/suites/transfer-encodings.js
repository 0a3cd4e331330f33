// A part under a Content-Transfer-Encoding, through parseMultipart and part.decoded(). Rates count decoded bytes.
// The peers get the part's content alone, so they do not search for the boundary.

import { ok } from "node:assert";
import { randomBytes } from "node:crypto";
import { parseMultipart } from "bodywire";
import { generatedFiles } from "../inflate/workloads.js";
import { drain, inChunks } from "../support.js";

const BOUNDARY = "----=_Part_0_1234567890.1700000000000";

function row(name, data, encoding, encoded, peers, targets) {
  const head = `--${BOUNDARY}\r\nContent-Type: application/octet-stream\r\nContent-Transfer-Encoding: ${encoding}\r\n\r\n`;
  const chunks = inChunks(Buffer.from(`${head}${encoded}\r\n--${BOUNDARY}--\r\n`, "latin1"));
  async function decode(use) {
    let result;
    for await (const part of parseMultipart(chunks, { boundary: BOUNDARY })) result = await use(part.decoded());
    return result;
  }
  return {
    name,
    size: data.length,
    expected: data.length,
    targets,
    contenders: {
      bodywire: () => decode(drain),
      ...Object.fromEntries(Object.entries(peers).map(([peer, run]) => [peer, () => run().length])),
    },
    verify: async (contender) => ok(data.equals(peers[contender]?.() ?? (await decode((part) => part.bytes())))),
  };
}

function base64Row(name, size, lineSize, targets) {
  const data = randomBytes(size);
  const lines = inChunks(Buffer.from(data.toString("base64")), lineSize);
  const bytes = Buffer.from(lines.join("\r\n"));
  const text = bytes.toString("latin1");
  const peers = {
    "Buffer.from(string)": () => Buffer.from(text, "base64"),
    "Buffer.from, from bytes": () => Buffer.from(bytes.toString("latin1"), "base64"),
  };
  return row(name, data, "base64", text, peers, targets);
}

function quotedPrintableRow(name, data) {
  const escapeByte = (character) => `=${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`;
  const escaped = data.toString("latin1").replace(/[^ -<>-~]| $/g, escapeByte);
  const text = escaped.match(/.{1,73}(?<!=.?)/g).join("=\r\n");
  const unescapeByte = (_, digits) => (digits ? String.fromCharCode(Number.parseInt(digits, 16)) : "");
  const peers = { "String.replace": () => Buffer.from(text.replace(/=(?:\r\n|(\w\w))/g, unescapeByte), "latin1") };
  return row(name, data, "quoted-printable", text, peers);
}

export function tables() {
  const rows = [
    base64Row("base64 in 76-byte lines, 256 KiB", 1 << 18, 76, [{ atLeast: 1 }]),
    base64Row("base64 in 76-byte lines, 8 MiB", 8 << 20, 76, [{ atLeast: 1 }]),
    base64Row("base64 in 70-byte lines, 1 MiB", 1 << 20, 70),
    base64Row("base64 in one line, 1 MiB", 1 << 20, 2 << 20),
    quotedPrintableRow("Quoted-printable, a log", Buffer.from(generatedFiles().log.subarray(0, 1 << 20))),
    quotedPrintableRow("Quoted-printable, Japanese", Buffer.from("満潮は午前四時十二分です。".repeat(10000))),
  ];
  return [{ title: "Transfer encodings", unit: "MB/s", rows }];
}

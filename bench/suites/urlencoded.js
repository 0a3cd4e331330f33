// From a body's chunks to its names and values. The peers take text, so they join and decode the chunks first. Like
// bodywire, each is awaited once, as a server would await the body.

import { deepStrictEqual } from "node:assert";
import { parseForm } from "bodywire";
import fastQuerystring from "fast-querystring";
import { seeded, shortFields } from "../multipart/workloads.js";
import { inChunks } from "../support.js";

const contentType = "application/x-www-form-urlencoded";
const textOf = async (chunks) => (chunks.length === 1 ? chunks[0] : Buffer.concat(chunks)).toString();

/** Each calls `use` with every name and value. */
const PARSERS = {
  async bodywire(chunks, use) {
    (await parseForm(chunks, { contentType })).forEach(use);
  },
  async URLSearchParams(chunks, use) {
    new URLSearchParams(await textOf(chunks)).forEach(use);
  },
  async "fast-querystring"(chunks, use) {
    const fields = fastQuerystring.parse(await textOf(chunks));
    for (const name in fields) use(fields[name], name);
  },
};

function row(name, entries, atLeast) {
  const body = Buffer.from(String(new URLSearchParams(entries)));
  const chunks = inChunks(body);
  const count = (parse) => async () => {
    let size = 0;
    await parse(chunks, (value, name) => {
      size += name.length + value.length;
    });
    return size;
  };
  return {
    name,
    size: body.length,
    expected: entries.flat().join("").length,
    contenders: Object.fromEntries(Object.entries(PARSERS).map(([key, parse]) => [key, count(parse)])),
    targets: atLeast ? [{ atLeast }] : [],
    async verify(key) {
      const seen = [];
      await PARSERS[key](chunks, (value, name) => seen.push([name, value]));
      deepStrictEqual(seen, entries);
    },
  };
}

function jsonOf(size) {
  const next = seeded(7);
  const records = shortFields(Math.ceil(size / 60)).map(([name, title]) => ({
    id: next() % 1e6,
    name,
    title,
    done: false,
  }));
  while (JSON.stringify(records).length > size) records.length -= 10;
  return JSON.stringify(records);
}

export function tables() {
  const escaped = shortFields(500).map(([name, value], i) => [`row[${name}]`, `${value} & ${i}@example.test/?q=1`]);
  const japanese = shortFields(200).map(([name], i) => [name, `潮が引いたら${i}番の桟橋へ`]);
  const rows = [
    row("5 fields", shortFields(5), 1),
    row("500 fields with escapes", escaped, 1.5),
    row("200 fields of Japanese", japanese),
    row("One field of 100 KB of JSON", [["payload", jsonOf(100_000)]], 3),
  ];
  return [{ title: "Urlencoded forms", unit: "µs", rows }];
}

// events(), against the HTML Standard's steps applied to the whole text.

import { deepStrictEqual } from "node:assert";
import { events } from "bodywire";

/** The error that a good share of the inputs must get. */
export const REFUSAL = "limit";

const TOKENS = ["\n", "\r", "\r\n", "\n\n", ":", " ", "\0", "data", "id", "\xef\xbb\xbf", "\xff\xfe", "\xe2\x82"];

export function generate(random) {
  const usualEnd = random.pick("\n", "\r\n", "\r");
  const end = () => (random.oneIn(20) ? random.pick("\n", "\r\n", "\r") : usualEnd);
  const accent = random.pick("", "\xe6\xbd\xae");
  const value = () => random.pick("", "250", `{"a":"${accent}"}`, "x".repeat(random.size(random.pick(40, 40, 3000))));
  const name = () => random.pick("data", "data", "data", "event", "id", "retry", "", "other");
  const block = () => random.repeat(4, () => name() + random.pick(": ", ": ", ":") + value() + end()) + end();
  const input = random.pick("", "", "\xef\xbb\xbf") + random.repeat(random.pick(5, 400), block);
  const options = { inBatches: random.oneIn(2), maxSize: random.oneIn(5) ? random.size(400) : undefined };
  return { input: random.mutate(input, TOKENS), options };
}

export async function run(pieces, { inBatches, maxSize }, seen) {
  const record = (value) => seen.push(value);
  const all = events(pieces, { maxSize, onRetry: record, onComment: record });
  if (inBatches) for await (const batch of all.batches()) seen.push(...batch);
  else for await (const event of all) seen.push(event);
}

export function judge({ input }, { seen, error }) {
  const expected = [];
  let [type, data, lastEventId] = ["", [], ""];
  const lines = new TextDecoder().decode(Buffer.from(input, "latin1")).split(/\r\n|\r|\n/);
  for (const line of lines.slice(0, -1)) {
    const [, name, value] = /^([^:]*):? ?(.*)$/s.exec(line);
    if (line === "") {
      if (data.length > 0) expected.push({ type: type || "message", data: data.join("\n"), lastEventId });
      [type, data] = ["", []];
    } else if (name === "") expected.push(value);
    else if (name === "data") data.push(value);
    else if (name === "event") type = value;
    else if (name === "id" && !value.includes("\0")) lastEventId = value;
    else if (name === "retry" && /^[0-9]+$/.test(value)) expected.push(Number(value));
  }
  deepStrictEqual(seen, error ? expected.slice(0, seen.length) : expected);
}

// A target has `generate(random)`, which gives { input, options }; `run(pieces, options, seen)`, which pushes all
// that it reads to `seen`; and `judge(sample, outcome)`, which holds the outcome against another implementation.

import { deepStrictEqual } from "node:assert";
import { BodyError, setBackend } from "bodywire";
import { Random } from "./random.js";

export const TARGETS = [
  "multipart",
  "forms",
  "urlencoded",
  "chunked",
  "http",
  "heads",
  "inflate",
  "decrypt",
  "text",
  "events",
  "transfer",
];

/** Adds a reader's bytes to `seen` as one string, piece by piece, so that those before an error count. */
export async function readInto(seen, reader) {
  const index = seen.push("") - 1;
  for await (const bytes of reader)
    seen[index] += Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("latin1");
}

async function outcomeOf(target, backend, pieces, options) {
  setBackend(backend);
  const seen = [];
  try {
    await target.run(pieces, options, seen);
    return { seen };
  } catch (error) {
    if (!(error instanceof BodyError)) throw error;
    return { seen, error: { ...error, message: error.message } };
  } finally {
    setBackend("auto");
  }
}

/** Throws unless both backends agree, whole and split, and the judge is content. Gives the error code, or "ok". */
export async function check(target, sample, seed) {
  const random = new Random(seed);
  const { input, options } = sample;
  const whole = await outcomeOf(target, "wasm", [Buffer.from(input, "latin1")], options);
  for (const backend of ["wasm", "js"])
    deepStrictEqual(await outcomeOf(target, backend, random.split(input), options), whole);
  await target.judge(sample, whole);
  return whole.error?.code ?? "ok";
}

/** Removes ever smaller stretches of the input for as long as the check still fails. */
async function shrink(target, sample, seed) {
  const fails = (input) =>
    check(target, { ...sample, input }, seed).then(
      () => false,
      () => true,
    );
  const deadline = Date.now() + 10_000;
  let { input } = sample;
  for (let size = input.length >> 1; size > 0; size >>= 1) {
    for (let at = 0; at < input.length && Date.now() < deadline; ) {
      const shorter = input.slice(0, at) + input.slice(at + size);
      if (await fails(shorter)) input = shorter;
      else at += size;
    }
  }
  return { ...sample, input };
}

/** Checks one seed after another while `goOn(seed)` holds, and counts the outcomes. */
export async function fuzz(name, firstSeed, goOn) {
  const target = await import(`./targets/${name}.js`);
  const counts = {};
  for (let seed = firstSeed; goOn(seed); seed++) {
    const sample = await target.generate(new Random(Math.imul(seed, 0x2c1b3c6d)));
    try {
      const code = await check(target, sample, seed);
      counts[code] = (counts[code] ?? 0) + 1;
    } catch (first) {
      const shrunk = await shrink(target, sample, seed);
      const cause = await check(target, shrunk, seed).then(
        () => first,
        (error) => error,
      );
      throw new Error(`${name} fails at seed ${seed}, shrunk to ${JSON.stringify(shrunk).slice(0, 2000)}`, { cause });
    }
  }
  return counts;
}

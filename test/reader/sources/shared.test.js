// Memory stays flat whoever else reads a Node stream: the slowest reader sets the pace.

import { Readable, Writable } from "node:stream";
import { ByteReader } from "bodywire";
import { describe, expect, it } from "vitest";
import { settle } from "../../support/index.js";

const CHUNK = 65536;
const COUNT = 64;

async function turns(count) {
  for (let turn = 0; turn < count; turn++) await settle();
}

/** Each reads `stream`, calls `take(size)` for every chunk, and waits for what that returns. */
const OTHERS = {
  "a pipe": (stream, take) =>
    stream.pipe(new Writable({ write: (chunk, _, done) => take(chunk.length).then(() => done()) })),
  "a listener that pauses": (stream, take) =>
    stream.on("data", (chunk) => {
      stream.pause();
      take(chunk.length).then(() => stream.resume());
    }),
  async "for await"(stream, take) {
    for await (const chunk of stream) await take(chunk.length);
  },
  async "another ByteReader"(stream, take) {
    for await (const chunk of new ByteReader(stream)) await take(chunk.length);
  },
};

describe.each(Object.keys(OTHERS))("beside %s", (other) => {
  it.each([
    { ours: 6, theirs: 0, oursFirst: true },
    { ours: 6, theirs: 0, oursFirst: false },
    { ours: 0, theirs: 6, oursFirst: true },
    { ours: 2, theirs: 6, oursFirst: true },
    { ours: 2, theirs: 6, oursFirst: false },
  ])(
    "when a chunk takes us $ours turns and them $theirs (we start: $oursFirst)",
    async ({ ours, theirs, oursFirst }) => {
      let [made, ourSize, theirSize, mostHeld] = [0, 0, 0, 0];
      const stream = new Readable({
        read() {
          mostHeld = Math.max(mostHeld, made - Math.min(ourSize, theirSize) / CHUNK);
          setImmediate(() => stream.push(made++ < COUNT ? Buffer.alloc(CHUNK) : null));
        },
      });
      const startOther = () => OTHERS[other](stream, (size) => turns(theirs).then(() => (theirSize += size)));
      if (!oursFirst) startOther();
      const reading = OTHERS["another ByteReader"](stream, (size) => turns(ours).then(() => (ourSize += size)));
      if (oursFirst) startOther();
      await reading;
      await expect.poll(() => [ourSize, theirSize], { interval: 2 }).toEqual([COUNT * CHUNK, COUNT * CHUNK]);
      expect(mostHeld).toBeLessThan(8);
    },
  );
});

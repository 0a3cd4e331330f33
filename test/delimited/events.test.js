import { ByteReader, events } from "bodywire";
import { createParser } from "eventsource-parser";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { everySplit, failureOf, inPieces, manualSource, onBothBackends, toBytes } from "../support/index.js";
import { eventStream } from "./event-streams.js";

const message = (data, lastEventId = "", type = "message") => ({ type, data, lastEventId });

/** Each adds the events, and what the callbacks were given, to `seen`. */
const WAYS = {
  async "one at a time"(source, options, seen = []) {
    for await (const event of events(source, options)) seen.push(event);
    return seen;
  },
  async batches(source, options, seen = []) {
    for await (const batch of events(source, options).batches()) {
      expect(batch.length).toBeGreaterThan(0);
      seen.push(...batch);
    }
    return seen;
  },
};

const recording = (seen) => ({
  onRetry: (retry) => seen.push({ retry }),
  onComment: (comment) => seen.push({ comment }),
});

function byEventsourceParser(bytes) {
  const seen = [];
  let lastEventId = "";
  const parser = createParser({
    ...recording(seen),
    onEvent({ event, data, id }) {
      lastEventId = id ?? lastEventId;
      if (event !== "padding") seen.push(message(data, lastEventId, event));
    },
  });
  // It forgets the id of a block without data, which the standard keeps. So such a block is given data and a type.
  const lines = new TextDecoder().decode(bytes).split(/\r\n|\r|\n/);
  let hasData = false;
  for (const line of lines.slice(0, -1)) {
    if (line === "" && !hasData) parser.feed("event: padding\ndata\n");
    hasData = line !== "" && (hasData || /^data(:|$)/.test(line));
    parser.feed(`${line}\n`);
  }
  return seen;
}

onBothBackends("events", () => {
  describe.each(Object.entries(WAYS))("%s", (_, read) => {
    it.each([
      [
        "all three line ends",
        "data: a\n\ndata: b\r\n\r\ndata: c\r\rdata: d\r\n\n",
        ["a", "b", "c", "d"].map((data) => message(data)),
      ],
      ["several data lines", "data: a\ndata\ndata:b\n\n", [message("a\n\nb")]],
      ["one space only is dropped", "data:  a: b \n\n", [message(" a: b ")]],
      ["empty data", "data\n\ndata:\ndata:\n\n", [message(""), message("\n")]],
      [
        "a type lasts for one block",
        "event: e\ndata: a\n\nevent: f\n\ndata: b\n\n",
        [message("a", "", "e"), message("b")],
      ],
      [
        "an id lasts until the next",
        "id: 1\n\ndata: a\n\nid: 2\0\ndata: b\n\nid\ndata: c\n\n",
        [message("a", "1"), message("b", "1"), message("c")],
      ],
      ["other fields and comments", "Data: a\ndata : b\ndatum: c\n: d\ndata: e\n\n", [message("e")]],
      ["one BOM", "\xef\xbb\xbfdata: a\n\n\xef\xbb\xbfdata: b\n\n", [message("a")]],
      ["no other BOM", "\xff\xfe\ndata: a\n\n\xff\xfedata: b\n\n", [message("a")]],
      [
        "UTF-8, valid or not",
        "data: \xc3\xa9\xe2\x82\r\n\r\nid: \xff\rdata: b\r\r",
        [message("é\ufffd"), message("b", "\ufffd")],
      ],
      ["a cut last block", "data: a\n\ndata: b\n", [message("a")]],
      ["a cut last line", "data: a\n\ndata: b\ndata", [message("a")]],
      ["nothing", "", []],
    ])("%s", async (_, input, expected) => {
      for (const pieces of everySplit(input)) expect(await read(pieces)).toEqual(expected);
    });

    it("calls back in the stream's order", async () => {
      for (const pieces of everySplit("data: a\n\n:  hi\nretry: 0250\nretry: 1s\nretry\ndata: b\n\n:\n")) {
        const seen = [];
        await read(pieces, recording(seen), seen);
        expect(seen).toEqual([message("a"), { comment: " hi" }, { retry: 250 }, message("b"), { comment: "" }]);
      }
    });

    it("fails with a callback's error, after the events before it", async () => {
      const seen = [];
      const onComment = () => {
        throw new Error("mine");
      };
      await expect(read("data: a\n\n:\n\n", { onComment }, seen)).rejects.toThrow("mine");
      expect(seen).toEqual([message("a")]);
    });

    it("limits each event, and not the comments between events", async () => {
      const fitting = `${":ping\n".repeat(5)}id:1\r\ndata:a\r\n\r\ndata:bcdef\n\n`;
      for (const excess of ["id:1\r\ndata:ab\r\n\r\n", "data\r\n:pingping\n", "id:1\r\ndata:abc"]) {
        for (const pieces of everySplit(fitting + excess)) {
          const seen = [];
          const error = await failureOf(read(pieces, { maxSize: 10 }, seen));
          expect(error).toMatchObject({ code: "limit", limit: "maxSize", offset: fitting.length + 12 });
          expect(error.message).toContain("an event is longer than 10 bytes");
          expect(seen).toEqual([message("a", "1"), message("bcdef", "1")]);
        }
      }
    });

    it("reads UTF-8 whatever the label says", async () => {
      const headers = { "content-type": "text/event-stream; charset=utf-16" };
      expect(await read(new Response("data: é\n\n", { headers }))).toEqual([message("é")]);
    });

    it("agrees with eventsource-parser", async () => {
      await fc.assert(
        fc.asyncProperty(eventStream, fc.integer({ min: 1, max: 300 }), async (input, size) => {
          const seen = [];
          await read(inPieces(toBytes(input), size), recording(seen), seen);
          expect(seen).toEqual(byEventsourceParser(toBytes(input)));
        }),
        { seed: 5, numRuns: 300 },
      );
    });
  });

  it("stops an endless event at 16 MiB", async () => {
    const line = toBytes(`data: ${"x".repeat(65_530)}\n`);
    expect(await WAYS.batches([...Array(256).fill(line), toBytes("\n")])).toHaveLength(1);
    expect((await failureOf(WAYS.batches(Array(257).fill(line)))).limit).toBe("maxSize");
  });

  it.each(["\n\n", "\r\r", "\r\n\r"])(
    "gives an event as soon as %j has arrived, and releases the source",
    async (end) => {
      const source = manualSource();
      source.write(`data: a${end}`);
      const seen = [];
      for await (const event of events(source.stream)) {
        seen.push(event);
        break;
      }
      expect([seen, source.cancelled]).toEqual([[message("a")], true]);
    },
  );

  it("leaves a borrowed reader just after the last event given", async () => {
    for (const pieces of everySplit("data: a\r\n\r\nid: 2\r\ndata: b\r\n")) {
      for (const iterate of [(all) => all, (all) => all.batches()]) {
        const reader = new ByteReader(pieces);
        for await (const _ of iterate(events(reader))) break;
        expect(await reader.text()).toBe("id: 2\r\ndata: b\r\n");
      }
    }
  });

  it("checks its options before it reads", () => {
    expect(() => events("", { onRetry: 3 })).toThrow(TypeError);
    expect(() => events("", { maxSize: -1 })).toThrow(RangeError);
  });
});

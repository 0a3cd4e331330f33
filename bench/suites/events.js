import { StringDecoder } from "node:string_decoder";
import { events } from "bodywire";
import { createParser } from "eventsource-parser";
import { EventSourceParserStream } from "eventsource-parser/stream";
import { inChunks } from "../support.js";

const READ_SIZE = 16384;
const COUNT = 20_000;

/** Looks at every event's type, and at its data's length and last character, so that a wrong cut shows. */
class Tally {
  count = 0;
  sum = 0;

  add(type, data) {
    this.count++;
    this.sum = (Math.imul(this.sum, 31) + type.length + data.length + data.charCodeAt(data.length - 1)) | 0;
  }
}

/** Everyone reads the same async iterable, as they would a response's body. */
async function* arriving(chunks) {
  yield* chunks;
}

function sample(makeEvent, lineEnd = "\n") {
  const expected = new Tally();
  let text = "";
  for (let i = 0; i < COUNT; i++) {
    const { id, type, data } = makeEvent(i);
    expected.add(type ?? "message", data);
    text += [id && `id: ${id}`, type && `event: ${type}`, `data: ${data}`].filter(Boolean).join(lineEnd);
    text += lineEnd + lineEnd;
  }
  const bytes = Buffer.from(text);
  const chunks = inChunks(bytes, READ_SIZE);
  /** Turns `use(source, tally)` into a contender. */
  const tallying = (use) => async () => {
    const tally = new Tally();
    await use(arriving(chunks), tally);
    return tally;
  };
  return { size: bytes.length, expected, tallying };
}

/** eventsource-parser takes text, so the decoder is part of its work. */
async function feedParser(source, tally, decode) {
  const parser = createParser({ onEvent: ({ event, data }) => tally.add(event ?? "message", data) });
  for await (const chunk of source) parser.feed(decode(chunk));
}

function batchRow(name, { size, expected, tallying }, atLeast) {
  const contenders = {
    bodywire: tallying(async (source, tally) => {
      for await (const batch of events(source).batches()) for (const { type, data } of batch) tally.add(type, data);
    }),
    "eventsource-parser": tallying((source, tally) => {
      const decoder = new TextDecoder();
      return feedParser(source, tally, (chunk) => decoder.decode(chunk, { stream: true }));
    }),
    "eventsource-parser, StringDecoder": tallying((source, tally) => {
      const decoder = new StringDecoder();
      return feedParser(source, tally, (chunk) => decoder.write(chunk));
    }),
  };
  // The target is set against the decoder that every runtime has. The ratio is to the faster of the two.
  const targets = atLeast ? [{ atLeast, against: ["eventsource-parser"] }] : [];
  return { name, size, expected, contenders, targets };
}

function iterationRow(name, { size, expected, tallying }) {
  const contenders = {
    bodywire: tallying(async (source, tally) => {
      for await (const { type, data } of events(source)) tally.add(type, data);
    }),
    "eventsource-parser, stream": tallying(async (source, tally) => {
      const text = ReadableStream.from(source).pipeThrough(new TextDecoderStream());
      for await (const { event, data } of text.pipeThrough(new EventSourceParserStream())) {
        tally.add(event ?? "message", data);
      }
    }),
  };
  return { name, size, expected, contenders };
}

export function tables() {
  const delta = (text) => JSON.stringify({ choices: [{ index: 0, delta: { content: text } }] });
  const tokens = sample((i) => ({ data: delta(`word ${i}`) }));
  const named = (i) => ({ id: `${i + 1}`, type: "delta", data: `{"text":"word ${i}"}` });
  const rows = [
    batchRow("events().batches()", tokens, 1.5),
    batchRow("events().batches(), with id and type", sample(named), 1.5),
    batchRow("events().batches(), CRLF", sample(named, "\r\n")),
    batchRow(
      "events().batches(), not ASCII",
      sample((i) => ({ data: delta(`潮 ${i}`) })),
    ),
    iterationRow("for await over events()", tokens),
  ];
  return [{ title: "Server-sent events", unit: "MB/s", rows }];
}

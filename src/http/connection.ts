// The state of a connection that lasts from one message to the next.

import { isPart } from "../multipart/read/part.ts";
import type { ByteReader } from "../reader/byte-reader.ts";
import type { Channel } from "../reader/channel.ts";
import { channelOf } from "../reader/input.ts";
import { ReadQueue, type Step } from "../reader/read-queue.ts";
import type { BodyDecoder } from "./body.ts";

export interface Connection {
  readonly channel: Channel;
  readonly reads: ReadQueue;
  /** The reader is a part of a multipart message, as in a batch of `application/http`. */
  readonly isPart: boolean;
  /** The last body that was handed out, and the decoder of its framing. */
  body: Channel | undefined;
  decoder: BodyDecoder | undefined;
  /** Set after an error that leaves the start of the next message unknown. Every later read throws it. */
  failure: { error: unknown } | undefined;
  /** One reader that is reused for all calls without options, which makes a small message almost a tenth cheaper. */
  defaultRead: { isRequest: boolean; step: Step<unknown> } | undefined;
}

/** A registered symbol, so that two copies of the package that read one connection share its state. */
const CONNECTION: unique symbol = /* @__PURE__ */ Symbol.for("bodywire.connection");

export function connectionOf(reader: (ByteReader & { [CONNECTION]?: Connection }) | undefined): Connection {
  const known = reader?.[CONNECTION];
  if (known) return known;
  const channel = channelOf(reader);
  if (!reader || !channel) {
    throw new TypeError("the connection must be a ByteReader, the same one for all of its messages");
  }
  const connection: Connection = {
    channel,
    reads: new ReadQueue(),
    isPart: isPart(reader),
    body: undefined,
    decoder: undefined,
    failure: undefined,
    defaultRead: undefined,
  };
  Object.defineProperty(reader, CONNECTION, { value: connection });
  return connection;
}

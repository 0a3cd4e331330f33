// Runs a decoder from the `codings` option as a stage. The rules of a content coding are applied here, so that they
// hold whatever the decoder does: an empty body stays empty, the output is limited, and the source is released.

import { range } from "../base/bytes.ts";
import { BodyError } from "../base/errors.ts";
import { limitError } from "../base/limits.ts";
import { type ByteReader, stageReader } from "../reader/byte-reader.ts";
import { Channel } from "../reader/channel.ts";
import { type Feed, PENDING, type Waiter } from "../reader/feed.ts";
import { Input } from "../reader/input.ts";
import type { ByteSource } from "../reader/sources/index.ts";
import { type Stage, stageFeed } from "../reader/stage.ts";

/**
 * Undoes one content coding. `maxSize` is the limit on decoded bytes, if there is one; it is enforced even if the
 * decoder ignores it. `lenient` is set for a lenient response, where line breaks may follow the compressed data.
 */
export type ContentDecoder = (source: ByteReader, options: { maxSize?: number; lenient?: boolean }) => ByteSource;

/** @internal */
export function userDecoderFeed(feed: Feed, decode: ContentDecoder, maxSize: number, lenient?: boolean): Feed {
  const encoded = new Channel(feed);
  let decoded: Input | undefined;

  function* run(waiter: Waiter): Stage {
    while (encoded.peek(waiter) === PENDING) yield PENDING;
    if (encoded.ended) return;
    const source = stageReader(new Input(encoded, { cancelSource: false }));
    decoded = new Input(decode(source, { maxSize: maxSize < Infinity ? maxSize : undefined, lenient }));
    try {
      for (let bytes = decoded.poll(waiter); bytes !== null; bytes = decoded.poll(waiter)) {
        const excess = Math.max(decoded.position - maxSize, 0);
        yield bytes && range(bytes, 0, bytes.length - excess);
        if (excess > 0) throw limitError("maxSize", `the data decodes to more than ${maxSize} bytes`);
      }
    } catch (error) {
      // If the source has failed, throw its error in place of the decoder's.
      encoded.check();
      if (!(error instanceof BodyError && error.limit === "maxSize")) throw error;
      // The user set this limit as `maxDecodedSize`, so the error must name that option.
      const limit = "maxDecodedSize";
      throw new BodyError("limit", error.message.replace("maxSize", limit), { limit, offset: encoded.position });
    }
    encoded.check();
  }

  return stageFeed(run, {
    release(reason) {
      void decoded?.release(reason);
      if (!encoded.ended) return encoded.cancel(reason);
    },
  });
}

// An HTTP/2 stream emits "end" even when it was cut off, and a reset with NO_ERROR raises no error either.

import type { NodeStream } from "./node-shape.ts";

/**
 * If `source` is an HTTP/2 stream or request, returns a function to call at "end", which says whether the stream was
 * reset.
 */
export function watchForReset(source: NodeStream): (() => boolean) | undefined {
  const stream = source.httpVersionMajor === 2 ? source.stream : source;
  if (!stream?.push || !("rstCode" in stream)) return undefined;
  let wasCut = false;
  const { push } = stream;
  // Node pushes null when the last frame arrives, and again once the stream is closed. After a reset only the second
  // push happens, and no event or property shows that. Bun closes even a complete stream before it pushes null, so
  // there the test would be wrong.
  if (!("Bun" in globalThis)) {
    stream.push = (chunk, encoding) => {
      wasCut ||= chunk === null && stream.closed === true && !stream._readableState?.ended;
      return push.call(stream, chunk, encoding);
    };
  }
  // On a client's stream, `aborted` means that the server stopped the upload, which it may do after a complete
  // response. Only a server's stream has `respond`.
  return () => Boolean(stream.rstCode || (stream.aborted ? stream.respond : wasCut));
}

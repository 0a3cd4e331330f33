// What becomes of a Node stream that we have finished with.

import { linger, lingerOnClose } from "./linger.ts";
import { isServerRequest, type NodeStream } from "./node-shape.ts";

/** Marks our `emit`. Under Express, each property that is added to a request costs a microsecond or two. */
const MUTED: unique symbol = /* @__PURE__ */ Symbol("muted");
type Emit = NodeStream["emit"] & { [MUTED]?: true };

/**
 * From now on, an error that nobody listens for is dropped instead of ending the process. This wraps `emit` and adds no
 * listener: some streams emit an error even after "close", so a listener could never be removed, and would look like a
 * leak.
 */
export function muteErrors(stream: NodeStream): void {
  const emit: Emit = stream.emit;
  if (emit[MUTED]) return;
  const muted: Emit = (...event) =>
    (event[0] !== "error" || stream.listenerCount("error") > 0) && emit.apply(stream, event);
  muted[MUTED] = true;
  stream.emit = muted;
}

/** Leaves the stream paused for its next reader, with the chunks that were read ahead back in it. */
export function giveBack(stream: NodeStream, chunks: unknown[]): void {
  stream.pause();
  try {
    for (const chunk of chunks.reverse()) stream.unshift?.(chunk);
  } catch (error) {
    // A chunk was transferred. The next reader must not go on as if nothing were missing.
    stream.destroy?.(error);
  }
}

/**
 * Destroys the stream, unless a response must still be written to its connection. In that case the rest of its input is
 * read and discarded, since many clients read nothing until they have sent everything.
 */
export function closeOrDrain(stream: NodeStream, hasEnded: boolean): void {
  if (isServerRequest(stream)) {
    stream.resume();
    lingerOnClose(stream);
  } else if (mustCarryAnswer(stream)) {
    stream.resume();
    if (!stream.writableEnded || hasEnded) return;
    const close = (): unknown => (stream.destroySoon ? linger(stream) : stream.destroy?.());
    if (stream.writableFinished) close();
    else stream.on("finish", close);
  } else if (!hasEnded) stream.destroy?.();
}

function mustCarryAnswer(stream: NodeStream): boolean {
  // A transform or a Minipass has no peer to respond to: what is written to it is the data that we read.
  if (!stream._write || stream._transform) return false;
  // A server's last bytes may still be in the kernel's buffer when Node has finished writing them.
  if (stream.server) return true;
  // A child's stdout is a writable socket too, but it has no peer and is never written to.
  const isPipe = stream.destroySoon && !(stream.remoteAddress || stream.connecting || stream.bytesWritten);
  return !isPipe && Boolean(stream.writable || (stream.writableEnded && !stream.writableFinished));
}

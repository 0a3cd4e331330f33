// Cloud Functions read the whole request before the application runs, and keep it in `rawBody`. Piping such a request
// only ends the parser, so the kept bytes are written just before that end.

import type { Readable, Writable } from "node:stream";
import { rawBodyOf } from "../../reader/sources/request.ts";

/** A listener for a parser's "pipe" event. */
export function onPipe(this: Writable, source: Readable & { rawBody?: unknown }): void {
  const rawBody = source.readableEnded && rawBodyOf(source);
  if (!rawBody) return;
  // Not written at once: the application may yet add its listeners, or write `rawBody` itself as it must with busboy.
  const { write, end } = this;
  const restore = (): unknown => Object.assign(this, { write, end });
  this.write = (...args: unknown[]): boolean => {
    restore();
    return Reflect.apply(write, this, args);
  };
  this.end = (...args: unknown[]) => {
    restore();
    const hasChunk = args[0] !== undefined && typeof args[0] !== "function";
    if (!hasChunk && !this.writableEnded) this.write(rawBody);
    return Reflect.apply(end, this, args);
  };
}

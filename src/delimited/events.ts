import { inCallerContext } from "../reader/async-context.ts";
import type { ReadOptions } from "../reader/input.ts";
import type { ByteSource } from "../reader/sources/index.ts";
import { type EventCallbacks, EventReader, type ServerEvent } from "./event-reader.ts";
import { iterateRecords, maxRecordSize, type Records, textInput } from "./records.ts";

export interface EventOptions extends ReadOptions, EventCallbacks {
  /** The bytes in the lines of one event, without their line ends. 16 MiB by default. */
  maxSize?: number;
}

/** The server-sent events in a `text/event-stream`. Each is given as soon as its blank line has arrived. */
export function events(source: ByteSource, options?: EventOptions): Records<ServerEvent> {
  const maxSize = maxRecordSize(options);
  const callbacks = { onRetry: callbackOption(options, "onRetry"), onComment: callbackOption(options, "onComment") };
  const input = textInput(source, options);
  return iterateRecords(new EventReader(input, callbacks, maxSize), input, maxSize);
}

function callbackOption<Name extends keyof EventCallbacks>(options: EventCallbacks | undefined, name: Name) {
  const callback = options?.[name] ?? undefined;
  if (callback === undefined || typeof callback === "function") return inCallerContext(callback);
  throw new TypeError(`${name} must be a function, not ${String(callback)}`);
}

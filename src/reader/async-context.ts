// A stream's events run in the async context of whoever opened its socket. A user's callback that runs inside one
// would lose the AsyncLocalStorage of its own request, or see that of another.

import { nodeModule } from "../base/node-module.ts";
import { FOR_BROWSERS } from "../kernels/platform.ts";

interface AsyncHooks {
  AsyncResource: new (type: string) => { runInAsyncScope(action: unknown, self: unknown, ...args: unknown[]): unknown };
}

/** Null where the platform has none. */
let AsyncResource: AsyncHooks["AsyncResource"] | null | undefined;

/** Gives a function that calls `callback` in the async context that is current now. */
export function inCallerContext<Callback extends ((...args: never[]) => unknown) | undefined>(
  callback: Callback,
): Callback {
  if (FOR_BROWSERS || !callback) return callback;
  if (AsyncResource === undefined) AsyncResource = nodeModule<AsyncHooks>("async_hooks")?.AsyncResource ?? null;
  if (!AsyncResource) return callback;
  // Not `AsyncResource.bind`, which takes microseconds in Node 20.
  const resource = new AsyncResource("bodywire");
  return ((...args: never[]) => resource.runInAsyncScope(callback, undefined, ...args)) as Callback;
}

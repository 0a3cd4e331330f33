// A stream's events run in the async context of whoever opened its socket. A user's callback that runs inside one
// would lose the AsyncLocalStorage of its own request, or see that of another.

type AsyncResourceClass = new (
  type: string,
) => {
  runInAsyncScope<Args extends unknown[], Result>(
    action: (...args: Args) => Result,
    self: unknown,
    ...args: Args
  ): Result;
};

/** Null where the platform has none. */
let AsyncResource: AsyncResourceClass | null | undefined;

/** Gives a function that calls `callback` in the async context that is current now. */
export function inCallerContext<Callback extends ((...args: never[]) => unknown) | undefined>(
  callback: Callback,
): Callback {
  if (!callback) return callback;
  if (AsyncResource === undefined)
    AsyncResource = globalThis.process?.getBuiltinModule?.("async_hooks")?.AsyncResource ?? null;
  if (!AsyncResource) return callback;
  // Not `AsyncResource.bind`, which takes microseconds in Node 20.
  const resource = new AsyncResource("bodywire");
  return ((...args: never[]) => resource.runInAsyncScope(callback, undefined, ...args)) as Callback;
}

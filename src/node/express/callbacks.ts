export type Callback<T> = (error?: unknown, answer?: T) => void;

/** Calls a function of the user's that answers through `callback`. A throw or a rejection counts as an error. */
export function callUser<T>(call: (callback: Callback<T>) => unknown, callback: Callback<T>): void {
  const onError = (error: unknown): void => callback(error || new Error(`a callback failed with ${String(error)}`));
  try {
    (call(callback) as Partial<PromiseLike<unknown>> | undefined)?.then?.(undefined, onError);
  } catch (error) {
    onError(error);
  }
}

/** As `callUser`, with a promise of the first answer. Later answers are ignored. */
export function ask<T>(call: (callback: Callback<T>) => unknown): Promise<T> {
  return new Promise((resolve, reject) =>
    callUser(call, (error, answer) => (error ? reject(error) : resolve(answer as T))),
  );
}

// Pausing does not stop a stream that others read too: a pipe resumes it at each "drain", and `for await` calls
// `read` whether or not it is paused. Nor may we resume it while one of them needs it paused. Node keeps only one
// flag for all readers, so we replace those three methods on the one stream, to keep our wish apart from theirs.

import type { NodeStream } from "./node-shape.ts";

/** While any `holder` has asked it to stop, the stream gives nothing to anybody. */
export type Brake = (holder: object, stop: boolean) => void;

const brakes = /* @__PURE__ */ new WeakMap<NodeStream, Brake>();

export function brakeFor(stream: NodeStream): Brake {
  const brake = brakes.get(stream) ?? installBrake(stream);
  brakes.set(stream, brake);
  return brake;
}

function installBrake(stream: NodeStream): Brake {
  const { pause, resume, read } = stream;
  const holders = new Set<object>();
  let othersPaused = false;
  const recording = (method: () => unknown) => (): unknown => {
    othersPaused = method === pause;
    return holders.size > 0 ? stream : method.call(stream);
  };
  stream.pause = recording(pause);
  stream.resume = recording(resume);
  stream.read = (...size) => (holders.size > 0 ? null : read.apply(stream, size));
  return (holder, stop) => {
    if (stop) {
      if (holders.size === 0) othersPaused = stream.isPaused?.() === true;
      holders.add(holder);
      pause.call(stream);
    } else if (holders.delete(holder) && holders.size === 0) {
      if (stream.listenerCount("readable") > 0) stream.emit("readable");
      else if (!othersPaused) resume.call(stream);
    }
  };
}

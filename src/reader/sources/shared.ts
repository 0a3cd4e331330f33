// Pausing does not stop a stream that others read too: a pipe resumes it at each "drain", and `for await` calls `read`
// whether or not it is paused. Nor may we resume it while one of them needs it paused. Node keeps one paused flag for
// all readers, so we wrap `pause`, `resume` and `read` on that one stream, to track our pause separately from theirs.

import type { NodeStream } from "./node-shape.ts";

/** Sets or clears one holder's pause. While any holder has it set, no reader of the stream gets data. */
export type SharedPause = (holder: object, stop: boolean) => void;

const sharedPauses = /* @__PURE__ */ new WeakMap<NodeStream, SharedPause>();

export function sharedPauseFor(stream: NodeStream): SharedPause {
  const sharedPause = sharedPauses.get(stream) ?? installSharedPause(stream);
  sharedPauses.set(stream, sharedPause);
  return sharedPause;
}

function installSharedPause(stream: NodeStream): SharedPause {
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

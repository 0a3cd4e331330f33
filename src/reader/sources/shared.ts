// Pausing does not stop a stream that others read too: a pipe resumes it at each "drain", and `for await` calls
// `read` whether or not it is paused. Nor may we resume it while one of them needs it paused. Node keeps only one
// flag for all readers, so we replace those three methods on the one stream, to keep our wish apart from theirs.

import type { NodeStream } from "./node-shape.ts";

/** Gives a function that stops the stream for everybody, or lets it go on as its other readers wish. */
export function brakeFor(stream: NodeStream): (stop: boolean) => void {
  const { pause, resume, read } = stream;
  let isStopped = false;
  let othersPaused = false;
  const recording = (method: () => unknown) => (): unknown => {
    othersPaused = method === pause;
    return isStopped ? stream : method.call(stream);
  };
  stream.pause = recording(pause);
  stream.resume = recording(resume);
  stream.read = (...size) => (isStopped ? null : read.apply(stream, size));
  return (stop) => {
    if (stop === isStopped) return;
    isStopped = stop;
    if (stop) {
      othersPaused = stream.isPaused?.() === true;
      pause.call(stream);
    } else if (stream.listenerCount("readable") > 0) stream.emit("readable");
    else if (!othersPaused) resume.call(stream);
  };
}

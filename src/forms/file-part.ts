// A part that is a file, and its conversion to a `File` for `parseForm`.

import { Gatherer } from "../base/gatherer.ts";
import { MIB } from "../base/limits.ts";
import type { Part } from "../multipart/read/part.ts";
import { CHANNEL } from "../reader/channel.ts";
import { ReadQueue } from "../reader/read-queue.ts";
import { forBytes } from "../reader/steps.ts";

export interface FilePart extends Part {
  /** The type that the file's first bytes show. Only with the option `files` or `detectType`. */
  detectedType?: string;
}

const OCTET_STREAM = "application/octet-stream";
/** Making a Blob copies its bytes in one go. A large file is copied a Blob at a time, so as not to hold the event loop. */
const BLOB_SIZE = 2 * MIB;

/** @internal */
export function toFile(part: FilePart): Promise<File> {
  const type = part.detectedType ?? part.mediaType ?? OCTET_STREAM;
  // "blob" is the name that FormData gives to bytes that have neither a name nor a type.
  const name = part.filename ?? (part.mediaType === OCTET_STREAM ? "blob" : "");
  const blobs: Blob[] = [];
  const gathered = new Gatherer();
  const step = forBytes(
    part.decoded()[CHANNEL],
    Infinity,
    (bytes) => {
      gathered.push(bytes);
      if (gathered.size >= BLOB_SIZE) blobs.push(new Blob(gathered.takePieces()));
    },
    () => new File([...blobs, ...gathered.takePieces()], name, { type }),
  );
  return new ReadQueue().run(step);
}

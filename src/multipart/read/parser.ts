import { asBytes } from "../../base/bytes.ts";
import { checkBoundary } from "./boundary.ts";
import { MultipartCore } from "./core.ts";
import { Limits, type MultipartLimits } from "./limits.ts";
import type { PartHead } from "./part-head.ts";

export interface MultipartHandlers {
  onPart(head: PartHead): void;
  /** `bytes` is never empty. It is usually a view of the chunk being written. */
  onData(bytes: Uint8Array<ArrayBuffer>): void;
  onPartEnd(): void;
}

/** The synchronous parser. It keeps no reference to a chunk after `write` returns, and its first error sticks. */
export class MultipartParser {
  readonly #core: MultipartCore;

  constructor(boundary: string, handlers: MultipartHandlers, limits?: MultipartLimits) {
    const sink: MultipartHandlers = {
      onPart: (head) => handlers.onPart(head),
      onData: (bytes) => handlers.onData(bytes),
      onPartEnd: () => handlers.onPartEnd(),
    };
    this.#core = new MultipartCore(checkBoundary(boundary), sink, new Limits(limits ?? {}));
  }

  write(chunk: Uint8Array): void {
    this.#core.write(asBytes(chunk));
  }

  /** Throws `truncated` if the closing delimiter has not come. */
  end(): void {
    this.#core.end();
  }
}

import type { Bytes } from "../../base/bytes.ts";
import { Gatherer } from "../../base/gatherer.ts";
import { decodeLatin1 } from "../../kernels/native.ts";
import { type ChunkWriter, MultipartCore, type PartSink } from "./core.ts";
import type { Limits } from "./limits.ts";

/**
 * The parser for a live stream whose boundary starts with two dashes. Many cameras announce `boundary=--frame` and then
 * write `--frame`, not `----frame`. The body's first line tells which it is.
 */
export class DashedBoundaryParser implements ChunkWriter {
  readonly #boundary: string;
  readonly #sink: PartSink;
  readonly #limits: Limits;
  readonly #start = new Gatherer();
  /** The bytes needed to tell: an optional CRLF, the boundary, and one byte after it. */
  readonly #sniffSize: number;
  #core: MultipartCore | undefined;

  constructor(boundary: string, sink: PartSink, limits: Limits) {
    this.#boundary = boundary;
    this.#sink = sink;
    this.#limits = limits;
    this.#sniffSize = boundary.length + 3;
  }

  write(chunk: Bytes): void {
    if (this.#core) this.#core.write(chunk);
    else {
      this.#start.push(chunk);
      if (this.#start.size >= this.#sniffSize) this.#begin();
    }
  }

  end(): void {
    (this.#core ?? this.#begin()).end();
  }

  #begin(): MultipartCore {
    const start = this.#start.take();
    const text = decodeLatin1(start, 0, Math.min(start.length, this.#sniffSize));
    const includesDashes = /^(?:\r?\n)?([^\r\n]*)[\r\n]/.exec(text)?.[1] === this.#boundary;
    this.#core = new MultipartCore(this.#boundary.slice(includesDashes ? 2 : 0), this.#sink, this.#limits);
    this.#core.write(start);
    return this.#core;
  }
}

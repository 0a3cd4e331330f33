import type { Bytes } from "../../base/bytes.ts";
import { Gatherer } from "../../base/gatherer.ts";
import { decodeLatin1 } from "../../kernels/native.ts";
import { MultipartCore, type PartSink } from "./core.ts";
import type { Limits } from "./limits.ts";

/**
 * The core for a live stream whose boundary starts with two dashes. Many cameras announce `boundary=--frame` and then
 * write `--frame`, not `----frame`. The body's first line tells which it is.
 */
export class CameraCore {
  readonly #boundary: string;
  readonly #sink: PartSink;
  readonly #limits: Limits;
  readonly #start = new Gatherer();
  /** The boundary, a CRLF that may stand before it, and one byte after it. */
  readonly #tellingSize: number;
  #core: MultipartCore | undefined;

  constructor(boundary: string, sink: PartSink, limits: Limits) {
    this.#boundary = boundary;
    this.#sink = sink;
    this.#limits = limits;
    this.#tellingSize = boundary.length + 3;
  }

  write(chunk: Bytes): void {
    if (this.#core) this.#core.write(chunk);
    else {
      this.#start.push(chunk);
      if (this.#start.size >= this.#tellingSize) this.#begin();
    }
  }

  end(): void {
    (this.#core ?? this.#begin()).end();
  }

  #begin(): MultipartCore {
    const start = this.#start.take();
    const text = decodeLatin1(start, 0, Math.min(start.length, this.#tellingSize));
    const hasItsDashes = /^(?:\r?\n)?([^\r\n]*)[\r\n]/.exec(text)?.[1] === this.#boundary;
    this.#core = new MultipartCore(this.#boundary.slice(hasItsDashes ? 2 : 0), this.#sink, this.#limits);
    this.#core.write(start);
    return this.#core;
  }
}

import { Gatherer } from "../../base/gatherer.ts";
import { decodeLatin1 } from "../../kernels/native.ts";
import type { ChunkWriter } from "./core.ts";

/**
 * For a live stream whose boundary starts with two dashes. Many cameras announce `boundary=--frame` and then write
 * `--frame`, not `----frame`. This waits for the body's first line, and then opens a parser for the boundary in use.
 */
export function sniffDashedBoundary(boundary: string, open: (boundary: string) => ChunkWriter): ChunkWriter {
  const gathered = new Gatherer();
  /** An optional CRLF, the boundary, and one byte after it. */
  const sniffSize = boundary.length + 3;
  let parser: ChunkWriter | undefined;

  function begin(): ChunkWriter {
    const start = gathered.take();
    const text = decodeLatin1(start, 0, Math.min(start.length, sniffSize));
    const includesDashes = /^(?:\r?\n)?([^\r\n]*)[\r\n]/.exec(text)?.[1] === boundary;
    parser = open(boundary.slice(includesDashes ? 2 : 0));
    parser.write(start);
    return parser;
  }

  return {
    write(chunk) {
      if (parser) return parser.write(chunk);
      gathered.push(chunk);
      if (gathered.size >= sniffSize) begin();
    },
    end: () => (parser ?? begin()).end(),
  };
}

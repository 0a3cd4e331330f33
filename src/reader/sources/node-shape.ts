// Node's streams, and the libraries that resemble them, are known by their shape: this folder must load where
// node:stream does not exist. Minipass, streamx and older releases of readable-stream lack many of these members.

export type Listener = (value: unknown) => void;

export interface Emitter {
  on(event: string, listener: Listener): unknown;
  removeListener(event: string, listener: Listener): unknown;
  listenerCount(event: string): number;
  emit(event: string, ...values: unknown[]): boolean;
  destroy?(error?: unknown): unknown;
  destroyed?: boolean;
}

export interface NodeStream extends Emitter {
  read(): unknown;
  pause(): unknown;
  resume(): unknown;
  isPaused?(): boolean;
  unshift?(chunk: unknown): void;
  push?(chunk: unknown, encoding?: unknown): boolean;
  readableDidRead?: boolean;
  readableEnded?: boolean;
  readableLength?: number;
  errored?: unknown;
  _readableState?: { ended?: boolean; endEmitted?: boolean };
  /** Minipass's: settles when the stream ends, fails or is destroyed. */
  promise?(): Promise<unknown>;

  // Of a stream that is written to as well.
  writable?: boolean;
  writableEnded?: boolean;
  writableFinished?: boolean;
  _write?: unknown;
  _transform?: unknown;

  // Of a socket.
  end?(): unknown;
  destroySoon?(): void;
  setTimeout?(milliseconds: number, listener: () => void): unknown;
  server?: unknown;
  remoteAddress?: string;
  connecting?: boolean;
  bytesWritten?: number;

  // Of a server's request.
  method?: unknown;
  headers?: Record<string, unknown>;
  httpVersionMajor?: number;
  complete?: boolean;
  socket?: NodeStream | null;
  rawBody?: unknown;
  _consuming?: boolean;
  _dumped?: boolean;

  // Of HTTP/2. A request of the compatibility API has its Http2Stream in `stream`.
  stream?: NodeStream;
  closed?: boolean;
  aborted?: boolean;
  rstCode?: number;
  respond?: unknown;
}

export function isNodeStream(source: object): source is NodeStream {
  const stream = source as NodeStream;
  return typeof stream.on === "function" && typeof stream.pause === "function" && typeof stream.read === "function";
}

export function isServerRequest(stream: NodeStream): boolean {
  return typeof stream.method === "string";
}

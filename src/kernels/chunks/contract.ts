// The kernel that joins the data of small chunks. It knows one shape, "CRLF, one to four hex digits, CRLF" between
// two runs of data, and stops before anything else: the last chunk, extensions and faults are the parser's.

/** All streams share the window and the cursor, so their contents are lost once other code has run. */
export interface ChunkKernel {
  /** Holds input from byte 64 on, and output from byte 0 on. The gap lets a copy overshoot. */
  readonly window: Uint8Array<ArrayBuffer>;
  /** The read offset, the write offset, and the data bytes left in the current chunk. */
  readonly cursor: Int32Array;
  /**
   * Moves the cursor through `window[0, length)`, stopping before a chunk of `largeSize` bytes or more.
   * Truthy if it stopped because the input ran out.
   */
  join(length: number, largeSize: number): boolean | number;
}

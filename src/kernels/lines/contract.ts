export interface LinesKernel {
  /**
   * Fills `ends` (at most 16,384 entries) with the offset after each LF in `bytes[0, size)` (at most 64 KiB).
   * `withLoneCr` adds each CR that no LF follows within that range.
   * Returns their count if the lines are known to be ASCII, and `~count` otherwise.
   */
  findLineEnds(bytes: Uint8Array, size: number, ends: Int32Array, withLoneCr: boolean): number;
}

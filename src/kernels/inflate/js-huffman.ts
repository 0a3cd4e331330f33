// Canonical Huffman codes, RFC 1951 §3.2.2, with a look-up table for the short codewords.
//
// Decoding gives an entry: the symbol's meaning, with the codeword's length added.
//
//    24-9    8       7-4          3-0
//    value   flag    extra bits   codeword bits

const LONGEST_CODEWORD = 15;
/** The meaning of a symbol that has none, and of bits that are no codeword. */
export const INVALID = -16;

export class HuffmanCode {
  /** Indexed by the next input bits. 0 where `decode` must be asked. */
  readonly table: Int32Array;
  readonly #meaningOf: (symbol: number) => number;
  readonly #counts = new Int32Array(LONGEST_CODEWORD + 1);
  readonly #nextRank = new Int32Array(LONGEST_CODEWORD + 1);
  /** In the order of their codewords. */
  readonly #entries = new Int32Array(288);

  constructor(tableBits: number, meaningOf: (symbol: number) => number) {
    this.table = new Int32Array(1 << tableBits);
    this.#meaningOf = meaningOf;
  }

  /** Returns whether the code is complete. `mayBeSparse` also allows, as zlib does, no codeword or one of 1 bit. */
  build(lengths: Uint8Array, start: number, end: number, mayBeSparse: boolean): boolean {
    const counts = this.#counts.fill(0);
    for (let at = start; at < end; at++) counts[lengths[at]]++;
    let unused = 1;
    let used = 0;
    for (let length = 1; length <= LONGEST_CODEWORD; length++) {
      this.#nextRank[length] = used;
      used += counts[length];
      unused = 2 * unused - counts[length];
    }
    for (let at = start; at < end; at++) {
      const length = lengths[at];
      if (length) this.#entries[this.#nextRank[length]++] = this.#meaningOf(at - start) | length;
    }
    return unused === 0 || (mayBeSparse && used <= 1 && used === counts[1]);
  }

  fillTable(): void {
    const { table } = this;
    // Codewords have their first bit lowest, so doubling the table repeats each for both values of one more bit.
    table[0] = 0;
    for (let length = 1, size = 2, rank = 0, codeword = 0; size <= table.length; length++, size *= 2) {
      table.copyWithin(size >> 1, 0, size >> 1);
      for (const end = rank + this.#counts[length]; rank < end; rank++) {
        table[codeword] = this.#entries[rank];
        const highestZero = 1 << (31 - Math.clz32(codeword ^ (size - 1)));
        codeword = (codeword & (highestZero - 1)) | highestZero;
      }
    }
  }

  /** Decodes bit by bit, without the table. Bits that are no codeword count as 1 bit long. */
  decode(bits: number): number {
    // `index` is how far the bits so far lie past the first codeword of their length.
    for (let length = 1, rank = 0, index = 0; length <= LONGEST_CODEWORD; length++) {
      index = (index << 1) | ((bits >> (length - 1)) & 1);
      const count = this.#counts[length];
      if (index < count) return this.#entries[rank + index];
      index -= count;
      rank += count;
    }
    return INVALID | 1;
  }
}

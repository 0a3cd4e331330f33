// Byte-order marks (BOMs). One at the start of a text names its charset.

export interface Bom {
  charset: string;
  bytes: number[];
}

const BOMS: Bom[] = [
  { charset: "utf-8", bytes: [0xef, 0xbb, 0xbf] },
  { charset: "utf-16le", bytes: [0xff, 0xfe] },
  { charset: "utf-16be", bytes: [0xfe, 0xff] },
];

function startsWith(bytes: ArrayLike<number>, prefix: number[]): boolean {
  return prefix.every((byte, i) => bytes[i] === byte);
}

/** The BOM that `bytes` start with. */
export function findBom(bytes: ArrayLike<number>): Bom | undefined {
  return BOMS.find((bom) => startsWith(bytes, bom.bytes));
}

/** Whether `bytes` are a BOM or the first bytes of one. */
export function isBomPrefix(bytes: number[]): boolean {
  return BOMS.some((bom) => startsWith(bom.bytes, bytes));
}

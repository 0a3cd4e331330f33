// Byte-order marks (BOMs). One at the start of a text names its charset.

export const UTF8_BOM = [0xef, 0xbb, 0xbf];

/** UTF-32LE must be tried before UTF-16LE, because its BOM starts with the same two bytes. */
export const BOMS: [charset: string, bytes: number[]][] = [
  ["utf-8", UTF8_BOM],
  ["utf-32le", [0xff, 0xfe, 0, 0]],
  ["utf-32be", [0, 0, 0xfe, 0xff]],
  ["utf-16le", [0xff, 0xfe]],
  ["utf-16be", [0xfe, 0xff]],
];

/** The BOM that `bytes` start with. */
export function findBom(bytes: ArrayLike<number>): (typeof BOMS)[number] | undefined {
  // Fast path: nearly every text starts with a byte in this range, and no BOM does.
  if (bytes[0] > 0 && bytes[0] < 0xef) return undefined;
  return BOMS.find(([, bom]) => bom.every((byte, i) => bytes[i] === byte));
}

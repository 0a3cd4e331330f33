// CRC-32 (RFC 1952 §8) and Adler-32 (RFC 1950 §9) over the bytes of a view.

import type { Checksum } from "./contract.ts";

const CRC_POLYNOMIAL = 0xedb88320;
const ADLER_MODULUS = 65521;
/** Few enough bytes that the sums stay below 2^31, where the engine keeps them as integers. */
const ADLER_BLOCK = 2048;

export function crc32Over(view: DataView): Checksum {
  // Entry 256k + b is the CRC of the byte b followed by k zeros.
  const table = new Int32Array(8 * 256);
  for (let i = 0; i < table.length; i++) {
    let crc = i < 256 ? i : table[i - 256];
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? CRC_POLYNOMIAL : 0);
    table[i] = crc;
  }
  const ofWord = (word: number, base: number): number =>
    table[base + 768 + (word & 255)] ^
    table[base + 512 + ((word >> 8) & 255)] ^
    table[base + 256 + ((word >> 16) & 255)] ^
    table[base + (word >>> 24)];

  return (sum, start, end) => {
    let crc = ~sum;
    let at = start;
    for (; at + 8 <= end; at += 8) {
      crc = ofWord(view.getInt32(at + 4, true), 0) ^ ofWord(crc ^ view.getInt32(at, true), 1024);
    }
    for (; at < end; at++) crc = (crc >>> 8) ^ table[(crc ^ view.getUint8(at)) & 255];
    return ~crc;
  };
}

export function adler32Over(bytes: Uint8Array): Checksum {
  return (sum, start, end) => {
    let low = sum & 0xffff;
    let high = sum >>> 16;
    for (let at = start; at < end; low %= ADLER_MODULUS, high %= ADLER_MODULUS) {
      for (const blockEnd = Math.min(at + ADLER_BLOCK, end); at < blockEnd; at++) {
        low = (low + bytes[at]) | 0;
        high = (high + low) | 0;
      }
    }
    return (high << 16) | low;
  };
}

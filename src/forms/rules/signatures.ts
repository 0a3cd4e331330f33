// The types that a file's first bytes show: the signatures of the WHATWG MIME Sniffing Standard, with TIFF, HEIC, AVIF
// and QuickTime. Strings hold one character a byte.

/** The bytes so far agree with a signature, and more are needed to tell. */
export const UNDECIDED = undefined;

/** In a pattern, this stands for any byte. */
const ANY = "\u0100";
const SIZE = "\u0100\u0100\u0100\u0100";

/**
 * A pattern and its type. A pattern marked "binary" is a word that a text could start with, such as the "BM" of a CSV
 * about cars, so it counts only in a file that is not text. The first match wins.
 */
const SIGNATURES: [pattern: string, type: string | typeof isoMediaType, only?: "binary"][] = [
  ["\xff\xd8\xff", "image/jpeg"],
  ["\x89PNG\r\n\x1a\n", "image/png"],
  ["GIF87a", "image/gif"],
  ["GIF89a", "image/gif"],
  [`RIFF${SIZE}WEBPVP`, "image/webp"],
  ["%PDF-", "application/pdf"],
  ["%!PS-Adobe-", "application/postscript"],
  ["PK\x03\x04", "application/zip"],
  ["PK\x05\x06", "application/zip"],
  ["\x1f\x8b\x08", "application/x-gzip"],
  ["Rar!\x1a\x07", "application/x-rar-compressed"],
  ["Rar \x1a\x07\0", "application/x-rar-compressed"],
  ["II*\0", "image/tiff"],
  ["MM\0*", "image/tiff"],
  // Must come before the icons and TrueType: the size at the start of an `ftyp` box can match their patterns.
  [`\0${ANY}${ANY}${ANY}ftyp`, isoMediaType],
  [`${SIZE}moov`, "video/quicktime", "binary"],
  [`${SIZE}mdat`, "video/quicktime", "binary"],
  [`${SIZE}wide`, "video/quicktime", "binary"],
  ["\0\0\x01\0", "image/x-icon"],
  ["\0\0\x02\0", "image/x-icon"],
  ["BM", "image/bmp", "binary"],
  [`FORM${SIZE}AIFF`, "audio/aiff"],
  [`RIFF${SIZE}WAVE`, "audio/wave"],
  [`RIFF${SIZE}AVI `, "video/avi"],
  ["MThd\0\0\0\x06", "audio/midi"],
  [".snd", "audio/basic", "binary"],
  ["OggS\0", "application/ogg"],
  ["\x1a\x45\xdf\xa3", matroskaType],
  ["ID3", "audio/mpeg", "binary"],
  ["\xff", mp3Type],
  ["\0\x01\0\0", "font/ttf"],
  ["OTTO", "font/otf", "binary"],
  ["ttcf", "font/collection", "binary"],
  ["wOFF", "font/woff", "binary"],
  ["wOF2", "font/woff2", "binary"],
  [/* @__PURE__ */ "LP".padStart(36, ANY), "application/vnd.ms-fontobject", "binary"],
];

/** By the brands in an `ftyp` box. The first match wins, as an AVIF file also lists HEIF's brand. */
const BRANDS: [RegExp, string][] = [
  [/^avi[fs]/, "image/avif"],
  [/^he[iv][cxms]/, "image/heic"],
  [/^m[is]f1/, "image/heif"],
  [/^qt {2}/, "video/quicktime"],
  [/^M4[AB] /, "audio/mp4"],
  [/^(?:mp4|iso|avc1|dash|M4V)/, "video/mp4"],
];

/** The standard's "binary data bytes", less 0x1A, with which DOS programs end a text. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: control characters are what it looks for
const BINARY_BYTE = /[\0-\x08\x0b\x0e-\x19\x1c-\x1f]/;

export function hasBinaryByte(text: string): boolean {
  return BINARY_BYTE.test(text);
}

/**
 * The type whose signature `start` has, or null. `isFinal` says that no more bytes will come. Once a start has an
 * answer, every longer start has the same one, so the answer does not depend on how the input was split.
 */
export function findSignature(start: string, isFinal: boolean): string | null | typeof UNDECIDED {
  for (const [pattern, type, only] of SIGNATURES) {
    let at = 0;
    while (at < pattern.length && at < start.length && (pattern[at] === start[at] || pattern[at] === ANY)) at++;
    if (at < pattern.length && at < start.length) continue;
    let found: string | null | typeof UNDECIDED = UNDECIDED;
    if (at === pattern.length && (!only || hasBinaryByte(start))) {
      found = typeof type === "string" ? type : type(start, isFinal);
    }
    if (found || (found === UNDECIDED && !isFinal)) return found;
  }
  return null;
}

/** MP4, QuickTime, HEIC and AVIF share one container (ISO/IEC 14496-12). */
function isoMediaType(start: string, isFinal: boolean): string | null | typeof UNDECIDED {
  const boxSize = (start.charCodeAt(1) << 16) | (start.charCodeAt(2) << 8) | start.charCodeAt(3);
  if (start.length < boxSize && !isFinal) return UNDECIDED;
  // The box holds the major brand, a version, and then the compatible brands.
  const box = start.slice(0, boxSize);
  const brands: string[] = (box.slice(8, 12) + box.slice(16)).match(/.{4}/gs) ?? [];
  return BRANDS.find(([pattern]) => brands.some((brand) => pattern.test(brand)))?.[1] ?? null;
}

/** The DocType element, 0x4282, stands within the first bytes of the header. */
function matroskaType(start: string, isFinal: boolean): string | null | typeof UNDECIDED {
  const headerSize = 64;
  if (/\x42\x82.{1,8}?webm/s.test(start.slice(0, headerSize))) return "video/webm";
  return start.length < headerSize && !isFinal ? UNDECIDED : null;
}

/** An MP3 without a tag starts with a frame: 11 set bits, a version, layer III, a bit rate and a sampling rate. */
function mp3Type(start: string): string | null | typeof UNDECIDED {
  if (start.length < 3) return UNDECIDED;
  const second = start.charCodeAt(1);
  const third = start.charCodeAt(2);
  const isLayer3 = (second & 0xe6) === 0xe2 && (second & 0x18) !== 0x08;
  return isLayer3 && third >> 4 !== 15 && (third & 0x0c) !== 0x0c ? "audio/mpeg" : null;
}

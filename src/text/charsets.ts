// From a label to text, with the platform's TextDecoder. The library ships no tables of its own.

import { decodeUtf8, findInvalidUtf8, REPLACEMENT } from "./utf8.ts";

/**
 * These replacements, applied in order to a label in lower case, turn the spellings of Java, Python, Windows and iconv
 * into WHATWG's: the first strips all but letters and digits, those in the middle map aliases, and the last ones put
 * the hyphens back.
 */
const RESPELLINGS: [RegExp, string][] = [
  [/^\W*x-|\/\/.*|[\W_]/g, ""],
  [/^(windows|(ms)?win|ms|ibm|(?=\d{3,4}$))/, "cp"],
  [/^(.*utf8.*|cp65001)$/, "utf-8"],
  [/^unicode([bl]).*/, "utf16$1e"],
  [/^ucs2/, "utf16"],
  [/^ucs4/, "utf32"],
  [/^cp1200$/, "utf16le"],
  [/^cp1201$/, "utf16be"],
  [/^cp5022\d$/, "iso2022jp"],
  [/^(cp932|cp31j|cpkanji|s(hift)?jis(win)?)$/, "sjis"],
  [/^(ujis|eucjp.+|cp51932)$/, "eucjp"],
  [/^(cp(54)?936|euccn|gb(2312|18030).*)$/, "gbk"],
  [/^(cp949|uhc|ksc5601.*)$/, "euckr"],
  [/^(cp950|big5).*/, "big5"],
  [/^cp874$/, "tis620"],
  [/^macroman$/, "mac"],
  [/^latin/, "l"],
  [/^l7$/, "885913"],
  [/^l8$/, "885914"],
  [/^cp2859/, "8859"],
  [/^utf(16|32)([bl]e)?(bom)?$/, "utf-$1$2"],
  [/^(iso)?(8859|2022)/, "iso-$2-"],
  [/^mac(?=cyr|ukr)/, "x-mac-"],
  [/^(euc|koi8|tis|us)/, "$1-"],
];

/** Labels of charsets in which ASCII bytes mean something else: the UTFs, HZ, and EBCDIC with its code pages. */
const NOT_ASCII_BASED =
  /utf|ucs|unicode|hz|ebcdic|(cp|ibm)\W?0*(37|2\d\d|42\d|500|87[015]|93[03579]|10[24]\d|114\d)\b/i;
/** A NUL suggests UTF-16 or UTF-32. SO, SI and ESC switch between the character sets of ISO 2022. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the characters to find
const NOT_PLAIN_ASCII = /[\0\x0e\x0f\x1b\x80-\uffff]/;
/** What Node's incomplete tables give for the characters that they lack: controls, private use and U+FFFD. */
const MISSING_FROM_TABLE = /[\x80-\x9f\ue000-\uf8ff\ufffd]/;

/** Every real label is shorter. The bound keeps a sender's huge one from being searched again for each value. */
export const LONGEST_LABEL = 64;
/** Looking a label up may cost two exceptions. Senders choose the labels, so only this many are remembered. */
const MOST_REMEMBERED = 64;
const remembered = /* @__PURE__ */ new Map<string, string>();

/** The canonical name of the charset that `label` stands for. Empty if the platform does not have it. */
export function findCharset(label: string): string {
  if (label.length >= LONGEST_LABEL) return "";
  let charset = remembered.get(label);
  if (charset === undefined) {
    const name = RESPELLINGS.reduce((name, [from, to]) => name.replace(from, to), label.toLowerCase());
    if (name === "utf-8") charset = name;
    // UTF-32 is decoded by way of UTF-16.
    else if (name.startsWith("utf-32")) charset = platformName("utf-16") && name;
    else charset = platformName(label.replace(/["']/g, "")) || platformName(name);
    if (remembered.size === MOST_REMEMBERED) remembered.clear();
    remembered.set(label, charset);
  }
  return charset;
}

function platformName(label: string): string {
  try {
    const { encoding } = new TextDecoder(label);
    // Some minimal runtimes ignore the label and decode UTF-8. GBK is read as its superset GB18030, because Node's
    // table for GBK is incomplete.
    return encoding === "utf-8" ? "" : encoding === "gbk" ? "gb18030" : encoding;
  } catch {
    return "";
  }
}

export function isCharsetName(label: string): boolean {
  return findCharset(label) !== "";
}

/** Invalid bytes become U+FFFD, and a BOM is kept. Undefined if the platform cannot give the right text. */
export function decodeAs(bytes: Uint8Array, label: string): string | undefined {
  const charset = findCharset(label);
  if (charset === "utf-8") return decodeUtf8(bytes);
  if (charset === "") return undefined;
  const text = decodeWithPlatform(bytes, charset);
  return lacksCharacters(text, charset) ? undefined : text;
}

/** Whether the platform's table for `charset` may have lacked some of the characters that were decoded to `text`. */
export function lacksCharacters(text: string, charset: string): boolean {
  return /euc-kr|big5/.test(charset) && MISSING_FROM_TABLE.test(text) && hasIncompleteTable(charset);
}

/**
 * Decodes under an unknown label. Gives undefined unless the bytes are plain ASCII, which reads the same in nearly
 * every charset.
 */
export function decodePlainAscii(bytes: Uint8Array, label: string): string | undefined {
  const text = decodeUtf8(bytes);
  return NOT_PLAIN_ASCII.test(text) || (text && NOT_ASCII_BASED.test(label)) ? undefined : text;
}

/**
 * The offset of the first invalid byte, or -1. `text` is the result of `decodeAs`. Outside UTF-8 the platform gives no
 * offset, so any invalid byte gives 0.
 */
export function findInvalid(bytes: Uint8Array, label: string, text: string): number {
  const charset = findCharset(label);
  if (charset === "utf-8") return findInvalidUtf8(bytes, text);
  try {
    if (text.includes(REPLACEMENT)) decodeWithPlatform(bytes, charset, true);
    return -1;
  } catch {
    return 0;
  }
}

/**
 * Decoders are reused, as making one costs more than decoding a line or a value. Fatal ones are not kept, since an
 * error may leave them in a bad state.
 */
const decoders: Record<string, InstanceType<typeof TextDecoder>> = {};

function decodeWithPlatform(bytes: Uint8Array, charset: string, fatal = false): string {
  const isUtf32 = charset.startsWith("utf-32");
  const encoding = isUtf32 ? "utf-16le" : charset;
  const decoder = (!fatal && decoders[encoding]) || new TextDecoder(encoding, { ignoreBOM: true, fatal });
  if (!fatal) decoders[encoding] = decoder;
  // Without `stream`, some Node releases decode windows-1252 as Latin-1 and lose the euro sign.
  return decoder.decode(isUtf32 ? utf32ToUtf16(bytes, charset) : bytes, { stream: true }) + decoder.decode();
}

/**
 * Decodes a character that only a complete WHATWG table has: it is in Windows' extension of EUC-KR and Hong Kong's of
 * Big5.
 */
function hasIncompleteTable(charset: string): boolean {
  return MISSING_FROM_TABLE.test(decodeWithPlatform(Uint8Array.of(0x88, 0x41), charset));
}

/** TextDecoder has no UTF-32. An invalid code point becomes a lone surrogate, so that it is invalid UTF-16 as well. */
export function utf32ToUtf16(bytes: Uint8Array, charset: string): Uint16Array {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const units = new Uint16Array((bytes.length >> 1) + 1);
  let count = 0;
  for (let at = 0; at < bytes.length; at += 4) {
    const point = at + 4 > bytes.length ? Infinity : view.getUint32(at, charset === "utf-32le");
    if (point > 0x10ffff || (point >= 0xd800 && point <= 0xdfff)) units[count++] = 0xdc00;
    else if (point <= 0xffff) units[count++] = point;
    else {
      units[count++] = 0xd7c0 + (point >> 10);
      units[count++] = 0xdc00 + (point & 0x3ff);
    }
  }
  return units.subarray(0, count);
}

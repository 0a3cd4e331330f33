import { encodeUtf8 } from "../../text/encode.ts";
import { decodeUtf8 } from "../../text/utf8.ts";

/** Control characters, and those that reverse how a name is shown. */
const INVISIBLE = /[\p{Cc}\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu;
const RESERVED_CHARACTERS = /[<>:"|?*]/g;
const WINDOWS_DEVICE = /^(?:con|prn|aux|nul|conin\$|conout\$|(?:com|lpt)[\d¹²³]) *(?:\.|$)/i;
const LONGEST_NAME_BYTES = 255;
const LONGEST_EXTENSION = 16;

/** What follows the last slash or backslash. Empty if that is "." or "..". */
export function lastSegment(filename: string): string {
  const segment = filename.slice(Math.max(filename.lastIndexOf("/"), filename.lastIndexOf("\\")) + 1);
  return segment === "." || segment === ".." ? "" : segment;
}

/** The last segment of a sender's file name, fit to use on POSIX and Windows. Null if nothing is left of it. */
export function safeFilename(filename: string): string | null {
  const segment = lastSegment(filename);
  const name = trimEnding(shorten(trimEnding(segment.replace(INVISIBLE, "").replace(RESERVED_CHARACTERS, "_").trim())));
  return WINDOWS_DEVICE.test(name) ? trimEnding(shorten(`_${name}`)) : name || null;
}

/** Removes trailing dots and spaces, as Windows would. */
function trimEnding(name: string): string {
  let end = name.length;
  while (name[end - 1] === "." || name[end - 1] === " ") end--;
  return name.slice(0, end);
}

/** Cuts between characters, and keeps the extension. */
function shorten(name: string): string {
  const bytes = encodeUtf8(name);
  if (bytes.length <= LONGEST_NAME_BYTES) return name;
  const dot = name.lastIndexOf(".");
  const extension = dot > 0 && name.length - dot <= LONGEST_EXTENSION ? name.slice(dot) : "";
  let end = LONGEST_NAME_BYTES - encodeUtf8(extension).length;
  while ((bytes[end] & 0xc0) === 0x80) end--;
  return decodeUtf8(bytes.subarray(0, end)) + extension;
}

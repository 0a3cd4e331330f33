import { parseForm } from "bodywire";
import { toBytes, toText } from "../support/index.js";

export const TYPE = "multipart/form-data; boundary=seam";
export const URLENCODED = "application/x-www-form-urlencoded";

/** A part as [headers, content], for `message`. */
export const upload = (name, filename, type, content, ...headers) => [
  [`Content-Disposition: form-data; name="${name}"; filename="${filename}"`, `Content-Type: ${type}`, ...headers].join(
    "\r\n",
  ),
  content,
];

export const JPEG = "\xff\xd8\xff\xe0\0\x10JFIF\0\x01";
export const PNG = "\x89PNG\r\n\x1a\n\0\0\0\rIHDR";

async function describeValue(value) {
  if (typeof value === "string") return value;
  return { filename: value.name, type: value.type, body: toText(await value.arrayBuffer()) };
}

/** `{ entries }` or `{ error }`, as plain data. `pieces` may be a byte string. */
export async function outcomeOf(pieces, options) {
  try {
    const form = await parseForm(typeof pieces === "string" ? toBytes(pieces) : pieces, {
      contentType: TYPE,
      ...options,
    });
    return { entries: await Promise.all([...form].map(async ([name, value]) => [name, await describeValue(value)])) };
  } catch (error) {
    if (error.name !== "BodyError") throw error;
    const { code, status, message, field, limit, offset } = error;
    return { error: { code, status, message, field, limit, offset } };
  }
}

// The aes128gcm content coding (RFC 8188) and this library's password scheme. Users store these bytes, so nothing
// here may change: test/fixtures/encryption holds bodies that every release must open.
//
//   header = salt (16) | record size (4, big-endian) | key id size (1) | key id
//   record = AES-128-GCM(data | delimiter | zeros) | tag (16)        each but the last has the record size

import { asBytes, type Bytes } from "../base/bytes.ts";
import { BodyError } from "../base/errors.ts";
import { encodeUtf8 } from "../text/encode.ts";

export const SALT_SIZE = 16;
export const KEY_ID_SIZE_OFFSET = 20;
export const FIXED_HEADER_SIZE = 21;
export const TAG_SIZE = 16;
/** The delimiter and the tag. */
export const RECORD_OVERHEAD = 17;
export const SMALLEST_RECORD_SIZE = 18;
export const MORE_DELIMITER = 1;
export const LAST_DELIMITER = 2;

const KEY_SIZE = 16;
const NONCE_SIZE = 12;

/** A password's key id is this, and then the rounds in decimal. */
export const PASSWORD_KEY_ID_PREFIX = "pbkdf2-sha256:";

/** The rounds that a key id records, if it is a password's. */
export function roundsOf(keyId: string): number | undefined {
  const digits = keyId.startsWith(PASSWORD_KEY_ID_PREFIX) ? keyId.slice(PASSWORD_KEY_ID_PREFIX.length) : "";
  return /^[1-9]\d*$/.test(digits) ? Number(digits) : undefined;
}

/** A copy, so that the caller may wipe the original. */
export function checkKey(key: unknown): Bytes {
  if (!ArrayBuffer.isView(key)) throw new TypeError("key must be a Uint8Array of random bytes; for text, use password");
  if (key.byteLength < KEY_SIZE) throw new RangeError(`key must have at least ${KEY_SIZE} bytes`);
  return asBytes(key).slice();
}

/** The password's bytes, or undefined if the options hold a key. */
export function passwordOption(options: { key?: unknown; password?: unknown } | undefined): Bytes | undefined {
  const password = options?.password;
  if ((options?.key === undefined) === (password === undefined)) throw new TypeError("give either key or password");
  if (password === undefined) return undefined;
  if (typeof password !== "string" || password === "") throw new TypeError("password must be a string, and not empty");
  // Keyboards differ in how they compose an accented letter.
  return encodeUtf8(password.normalize("NFC"));
}

function subtle(): SubtleCrypto {
  const found = globalThis.crypto?.subtle;
  if (found) return found;
  throw new BodyError("unsupported", "WebCrypto is missing; browsers offer it only on HTTPS and localhost");
}

async function derive(secret: Bytes, parameters: HkdfParams | Pbkdf2Params, size: number): Promise<Bytes> {
  const base = await subtle().importKey("raw", secret, parameters.name, false, ["deriveBits"]);
  return new Uint8Array(await subtle().deriveBits(parameters, base, size * 8));
}

export async function keyFromPassword(password: Bytes, salt: Bytes, rounds: number): Promise<Bytes> {
  try {
    return await derive(password, { name: "PBKDF2", hash: "SHA-256", salt, iterations: rounds }, KEY_SIZE);
  } catch (cause) {
    if (cause instanceof BodyError) throw cause;
    throw new BodyError("unsupported", `this runtime refuses PBKDF2 with ${rounds} rounds`, { cause });
  }
}

export interface RecordKeys {
  contentKey: Bytes;
  /** Gives the nonce of one record after another. */
  nextNonce(): Bytes;
}

/** HKDF-SHA-256. */
export type Hkdf = (key: Bytes, salt: Bytes, info: Bytes, size: number) => Bytes | Promise<Bytes>;

export const webHkdf: Hkdf = (key, salt, info, size) =>
  derive(key, { name: "HKDF", hash: "SHA-256", salt, info }, size);

export async function deriveRecordKeys(hkdf: Hkdf, key: Bytes, salt: Bytes): Promise<RecordKeys> {
  const expand = (label: string, size: number) => hkdf(key, salt, encodeUtf8(`Content-Encoding: ${label}\0`), size);
  const [contentKey, firstNonce] = await Promise.all([expand("aes128gcm", KEY_SIZE), expand("nonce", NONCE_SIZE)]);
  let count = 0;
  const nextNonce = (): Bytes => {
    const nonce = firstNonce.slice();
    // Division, as shifts would wrap at 2^32 records and repeat a nonce.
    for (let at = NONCE_SIZE - 1, rest = count++; rest > 0; at--, rest = Math.floor(rest / 256))
      nonce[at] ^= rest % 256;
    return nonce;
  };
  return { contentKey, nextNonce };
}

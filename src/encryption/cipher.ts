// AES-128-GCM over one record after another, by node:crypto on Node and by WebCrypto elsewhere. The bytes are the same.

import { asBytes, type Bytes } from "../base/bytes.ts";
import { KIB, MIB } from "../base/limits.ts";
import { deriveRecordKeys, type Hkdf, TAG_SIZE, webHkdf } from "./format.ts";

type Direction = "encrypt" | "decrypt";
type NodeCrypto = NonNullable<ReturnType<typeof nodeCrypto>>;

/**
 * Seals or opens the next record, and gives the result in pieces. An opened record is one piece, or none if it fails
 * authentication. Once there is a result, the memory of `record` may be used again.
 */
export type RecordCipher = (record: Bytes) => Bytes[] | Promise<Bytes[]>;

/** node:crypto works on this thread, so larger records go to WebCrypto and do not hold the event loop. */
const LARGEST_SYNCHRONOUS_RECORD = MIB;
/** A shorter record is joined with its tag. For a longer one the copy costs more than a second piece does. */
const LARGEST_JOINED_RECORD = 16 * KIB;

/** Only on Node itself. Other runtimes imitate the module, and their own WebCrypto is the better tested. */
function nodeCrypto() {
  const host = globalThis.process;
  const isNode = host?.versions?.openssl && !host.versions.bun && !host.versions.deno;
  return isNode ? host.getBuiltinModule?.("node:crypto") : undefined;
}

async function nodeCipher(native: NodeCrypto, direction: Direction, key: Bytes, salt: Bytes): Promise<RecordCipher> {
  const hkdf: Hkdf = (...args) => new Uint8Array(native.hkdfSync("sha256", ...args));
  const { contentKey, nextNonce } = await deriveRecordKeys(hkdf, key, salt);

  const seal: RecordCipher = (record) => {
    const cipher = native.createCipheriv("aes-128-gcm", contentKey, nextNonce());
    const sealed = asBytes(cipher.update(record));
    cipher.final();
    const tag = asBytes(cipher.getAuthTag());
    if (record.length > LARGEST_JOINED_RECORD) return [sealed, tag];
    const joined = new Uint8Array(sealed.length + TAG_SIZE);
    joined.set(sealed);
    joined.set(tag, sealed.length);
    return [joined];
  };

  const open: RecordCipher = (record) => {
    const decipher = native.createDecipheriv("aes-128-gcm", contentKey, nextNonce());
    const plain = decipher.setAuthTag(record.subarray(-TAG_SIZE)).update(record.subarray(0, -TAG_SIZE));
    try {
      decipher.final();
    } catch {
      return [];
    }
    return [asBytes(plain)];
  };

  return direction === "encrypt" ? seal : open;
}

async function webCipher(direction: Direction, key: Bytes, salt: Bytes): Promise<RecordCipher> {
  const { contentKey, nextNonce } = await deriveRecordKeys(webHkdf, key, salt);
  const cryptoKey = await crypto.subtle.importKey("raw", contentKey, "AES-GCM", false, [direction]);
  return (record) =>
    crypto.subtle[direction]({ name: "AES-GCM", iv: nextNonce() }, cryptoKey, record).then(
      (result) => [new Uint8Array(result)],
      (error) => (direction === "decrypt" ? [] : Promise.reject(error)),
    );
}

export function recordCipher(direction: Direction, key: Bytes, salt: Bytes, recordSize: number): Promise<RecordCipher> {
  const native = recordSize <= LARGEST_SYNCHRONOUS_RECORD ? nodeCrypto() : undefined;
  return native ? nodeCipher(native, direction, key, salt) : webCipher(direction, key, salt);
}

// encrypt and decrypt against bare AES-GCM calls, which derive no key, copy nothing into records and frame nothing.

import { deepStrictEqual } from "node:assert";
import { createCipheriv, createDecipheriv, randomBytes } from "node:crypto";
import { decrypt, encrypt } from "bodywire";
import { drain, inChunks } from "../support.js";

const SIZE = 8 << 20;
const TAG_SIZE = 16;
const HEADER_SIZE = 21;

async function rowsFor(label, recordSize, targets) {
  const plain = randomBytes(SIZE);
  const key = randomBytes(16);
  const cryptoKey = await crypto.subtle.importKey("raw", key, "AES-GCM", false, ["encrypt", "decrypt"]);
  // One nonce for all is fit only for timing.
  const algorithm = { name: "AES-GCM", iv: randomBytes(12) };
  const bare = (use, record) => crypto.subtle[use](algorithm, cryptoKey, record);
  const plainChunks = inChunks(plain);
  const sealedReads = inChunks(await encrypt(plain, { key, recordSize }).bytes());
  const plainRecords = inChunks(plain, recordSize - TAG_SIZE - 1);
  const sealedRecords = await Promise.all(plainRecords.map((record) => bare("encrypt", record).then(Buffer.from)));

  /** Each gives the size of the plaintext. */
  const native = {
    encrypt(record) {
      const cipher = createCipheriv("aes-128-gcm", key, algorithm.iv);
      return cipher.update(record).length + cipher.final().length + cipher.getAuthTag().length - TAG_SIZE;
    },
    decrypt(record) {
      const decipher = createDecipheriv("aes-128-gcm", key, algorithm.iv).setAuthTag(record.subarray(-TAG_SIZE));
      return decipher.update(record.subarray(0, -TAG_SIZE)).length + decipher.final().length;
    },
  };

  function peers(use, records) {
    const plainSize = (result) => result.byteLength - (use === "encrypt" ? TAG_SIZE : 0);
    return {
      "node:crypto": () => records.reduce((size, record) => size + native[use](record), 0),
      async "WebCrypto, in turn"() {
        let size = 0;
        for (const record of records) size += plainSize(await bare(use, record));
        return size;
      },
      async "WebCrypto, all at once"() {
        const results = await Promise.all(records.map((record) => bare(use, record)));
        return results.reduce((size, result) => size + plainSize(result), 0);
      },
    };
  }

  const overhead = HEADER_SIZE + (TAG_SIZE + 1) * plainRecords.length;
  const seal = async () => (await drain(encrypt(plainChunks, { key, recordSize }))) - overhead;
  const open = () => drain(decrypt(sealedReads, { key }));
  const verify = async () => deepStrictEqual(Buffer.from(await decrypt(sealedReads, { key }).bytes()), plain);
  return [
    { name: `encrypt, ${label} records`, contenders: { bodywire: seal, ...peers("encrypt", plainRecords) } },
    { name: `decrypt, ${label} records`, contenders: { bodywire: open, ...peers("decrypt", sealedRecords) }, verify },
  ].map((row) => ({ ...row, size: SIZE, expected: SIZE, targets }));
}

export async function tables() {
  const rows = [
    ...(await rowsFor("64 KiB", 65536, [{ atLeast: 0.7, against: ["node:crypto"] }])),
    ...(await rowsFor("4 KiB", 4096)),
  ];
  return [{ title: "Encryption", unit: "MB/s", rows }];
}

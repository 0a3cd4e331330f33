import { asBytes, type Bytes } from "../base/bytes.ts";
import { checkCount, KIB } from "../base/limits.ts";
import { type ByteReader, stageReader } from "../reader/byte-reader.ts";
import { PENDING, type Polled, type Waiter } from "../reader/feed.ts";
import { Input, type ReadOptions } from "../reader/input.ts";
import type { ByteSource } from "../reader/sources/index.ts";
import { awaited, type Stage, stageFeed } from "../reader/stage.ts";
import { encodeUtf8 } from "../text/encode.ts";
import { recordCipher } from "./cipher.ts";
import {
  checkKey,
  FIXED_HEADER_SIZE,
  KEY_ID_SIZE_OFFSET,
  keyFromPassword,
  LAST_DELIMITER,
  MORE_DELIMITER,
  PASSWORD_KEY_ID_PREFIX,
  passwordOption,
  RECORD_OVERHEAD,
  SALT_SIZE,
  SMALLEST_RECORD_SIZE,
} from "./format.ts";
import { inOrder, type Job, RecordBuffer } from "./records.ts";

export type EncryptOptions = ReadOptions & {
  /** The bytes of each encrypted record, 17 of them overhead. 64 KiB by default. */
  recordSize?: number;
} & (
    | {
        /** At least 16 random bytes. */
        key: Uint8Array;
        /** Sent in the clear, to tell the receiver which key to use. At most 255 bytes. */
        keyId?: string | Uint8Array;
        password?: undefined;
        rounds?: undefined;
      }
    | {
        password: string;
        /** Of PBKDF2: 600,000 by default. */
        rounds?: number;
        key?: undefined;
        keyId?: undefined;
      }
  );

const DEFAULT_ROUNDS = 600000;
const LARGEST_UINT32 = 4294967295;
const LONGEST_KEY_ID = 255;

function uint32Option(name: string, value: number, least: number): number {
  if (checkCount(name, value, least) <= LARGEST_UINT32) return value;
  throw new RangeError(`${name} must be below 2^32`);
}

function makeHeader(recordSize: number, keyId: string | Uint8Array): Bytes {
  const id = typeof keyId === "string" ? encodeUtf8(keyId) : asBytes(keyId);
  if (id.length > LONGEST_KEY_ID) throw new RangeError(`keyId must have at most ${LONGEST_KEY_ID} bytes`);
  const header = new Uint8Array(FIXED_HEADER_SIZE + id.length);
  crypto.getRandomValues(header.subarray(0, SALT_SIZE));
  new DataView(header.buffer).setUint32(SALT_SIZE, recordSize);
  header[KEY_ID_SIZE_OFFSET] = id.length;
  header.set(id, FIXED_HEADER_SIZE);
  return header;
}

/** Encrypts and authenticates a body as RFC 8188 `aes128gcm`, under a fresh salt. `decrypt` opens it. */
export function encrypt(source: ByteSource, options: EncryptOptions): ByteReader {
  const password = passwordOption(options);
  if ((password ? options.keyId : options.rounds) !== undefined) {
    throw new TypeError("keyId goes only with key, and rounds only with password");
  }
  const secret = password ?? checkKey(options.key);
  const rounds = uint32Option("rounds", options.rounds ?? DEFAULT_ROUNDS, 1);
  const recordSize = uint32Option("recordSize", options.recordSize ?? 64 * KIB, SMALLEST_RECORD_SIZE);
  const header = makeHeader(recordSize, password ? PASSWORD_KEY_ID_PREFIX + rounds : (options.keyId ?? ""));
  const input = new Input(source, options);

  function* seal(waiter: Waiter): Stage {
    const salt = header.slice(0, SALT_SIZE);
    const key = password ? yield* awaited(keyFromPassword(password, salt, rounds), waiter, input) : secret;
    const cipher = yield* awaited(recordCipher("encrypt", key, salt, recordSize), waiter, input);
    yield header;
    const buffer = new RecordBuffer(recordSize - RECORD_OVERHEAD);
    let sealedLast = false;
    const start = (): Polled<Job> => {
      if (sealedLast) return null;
      // Only the byte after a full record shows that it is not the last.
      const more = buffer.fill(input, waiter) && input.peek(waiter);
      if (more === PENDING) return PENDING;
      sealedLast = more === null;
      return buffer.process(cipher, sealedLast ? LAST_DELIMITER : MORE_DELIMITER);
    };
    yield* inOrder(start, (pieces) => pieces, recordSize, input, waiter);
  }

  return stageReader(stageFeed(seal, input), options);
}

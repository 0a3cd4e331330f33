import type { Bytes } from "../base/bytes.ts";
import { BodyError, quote } from "../base/errors.ts";
import { limitError, limitOption, MIB } from "../base/limits.ts";
import { inCallerContext } from "../reader/async-context.ts";
import { type ByteReader, stageReader } from "../reader/byte-reader.ts";
import { PENDING, type Polled, type Waiter } from "../reader/feed.ts";
import { Input, type ReadOptions } from "../reader/input.ts";
import type { ByteSource } from "../reader/sources/index.ts";
import { awaited, type Stage, stageFeed } from "../reader/stage.ts";
import { unwrappedText } from "../text/unwrapped.ts";
import { decodeUtf8 } from "../text/utf8.ts";
import { type RecordCipher, recordCipher } from "./cipher.ts";
import {
  checkKey,
  FIXED_HEADER_SIZE,
  KEY_ID_SIZE_OFFSET,
  keyFromPassword,
  LAST_DELIMITER,
  MORE_DELIMITER,
  passwordOption,
  RECORD_OVERHEAD,
  roundsOf,
  SALT_SIZE,
  SMALLEST_RECORD_SIZE,
} from "./format.ts";
import { inOrder, type Job, RecordBuffer } from "./records.ts";

type FoundKey = Uint8Array | null | undefined;

/** Is given the header's key id, as UTF-8 and as bytes. It is the sender's text, and not yet authenticated. */
export type KeyLookup = (keyId: string, keyIdBytes: Uint8Array<ArrayBuffer>) => FoundKey | PromiseLike<FoundKey>;

export type DecryptOptions = ReadOptions & {
  /** The record size that a header may ask for. A record is held in memory whole. 16 MiB by default. */
  maxRecordSize?: number;
  /** The PBKDF2 rounds that a header may ask for. 5,000,000 by default. */
  maxRounds?: number;
} & ({ key: Uint8Array | KeyLookup; password?: undefined } | { password: string; key?: undefined });

const DEFAULT_MAX_ROUNDS = 5000000;

function* readHeaderBytes(size: number, input: Input, waiter: Waiter): Stage<Bytes> {
  const buffer = new RecordBuffer(size);
  while (buffer.fill(input, waiter) === PENDING) yield PENDING;
  if (buffer.size === size) return buffer.bytes.slice();
  throw new BodyError("truncated", "the encrypted body ended in its header", { offset: input.position });
}

function* openRecords(cipher: RecordCipher, recordSize: number, input: Input, waiter: Waiter): Stage {
  const buffer = new RecordBuffer(recordSize);
  const firstOffset = input.position;
  let offset = firstOffset;
  let sawLast = false;
  const refuse = (why: string): BodyError => new BodyError("decryption", why, { offset });

  const start = (): Polled<Job> => {
    if (buffer.fill(input, waiter) === PENDING) return PENDING;
    return buffer.size < RECORD_OVERHEAD ? null : buffer.process(cipher);
  };

  const finish = ([plain]: Bytes[]): Bytes[] => {
    if (sawLast) throw refuse("bytes follow the last record");
    if (!plain) {
      const suspect = offset === firstOffset ? "the key or password is wrong, or " : "";
      throw refuse(`${suspect}a record was changed, moved or cut`);
    }
    let end = plain.length - 1;
    while (plain[end] === 0) end--;
    sawLast = plain[end] === LAST_DELIMITER;
    if (!sawLast && plain[end] !== MORE_DELIMITER) throw refuse("a record has no padding delimiter");
    offset += recordSize;
    return [plain.subarray(0, end)];
  };

  yield* inOrder(start, finish, recordSize, input, waiter);
  if (sawLast && buffer.size > 0) throw refuse("bytes follow the last record");
  if (sawLast) return;
  throw new BodyError("truncated", "the encrypted body ended before its last record", { offset: input.position });
}

/** Opens an RFC 8188 `aes128gcm` body. No byte is handed out before its record has been authenticated. */
export function decrypt(source: ByteSource, options: DecryptOptions): ByteReader {
  const password = passwordOption(options);
  const given = password ?? (typeof options.key === "function" ? inCallerContext(options.key) : checkKey(options.key));
  const maxRecordSize = limitOption("maxRecordSize", options.maxRecordSize, 16 * MIB);
  const maxRounds = limitOption("maxRounds", options.maxRounds, DEFAULT_MAX_ROUNDS);
  const input = new Input(source, options);

  async function findKey(keyIdBytes: Bytes, salt: Bytes): Promise<Bytes> {
    const keyId = decodeUtf8(keyIdBytes);
    const details = { offset: FIXED_HEADER_SIZE };
    if (typeof given === "function") {
      const found = await given(keyId, keyIdBytes);
      if (found !== undefined && found !== null) return checkKey(found);
      throw new BodyError("decryption", `there is no key with the id ${quote(keyId)}`, details);
    }
    if (!password) return given;
    const rounds = roundsOf(keyId);
    if (!rounds) throw new BodyError("decryption", "the body was not encrypted with a password", details);
    if (rounds <= maxRounds) return keyFromPassword(password, salt, rounds);
    throw limitError("maxRounds", `the header asks for more than ${maxRounds} rounds`, details);
  }

  function* open(waiter: Waiter): Stage {
    const header = yield* readHeaderBytes(FIXED_HEADER_SIZE, input, waiter);
    const salt = header.slice(0, SALT_SIZE);
    const recordSize = new DataView(header.buffer).getUint32(SALT_SIZE);
    if (recordSize < SMALLEST_RECORD_SIZE) {
      throw new BodyError("malformed", `the header gives records of only ${recordSize} bytes`, { offset: SALT_SIZE });
    }
    if (recordSize > maxRecordSize) {
      const what = `the header asks for records of more than ${maxRecordSize} bytes`;
      throw limitError("maxRecordSize", what, { offset: SALT_SIZE });
    }
    const keyId = yield* readHeaderBytes(header[KEY_ID_SIZE_OFFSET], input, waiter);
    const key = yield* awaited(findKey(keyId, salt), waiter, input);
    const cipher = yield* awaited(recordCipher("decrypt", key, salt, recordSize), waiter, input);
    yield* openRecords(cipher, recordSize, input, waiter);
  }

  return stageReader(stageFeed(open, input), options, unwrappedText(input.text));
}

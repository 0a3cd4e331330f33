// The files of `saveRequestFiles`, which last as long as the request does.

import { tmpdir } from "node:os";
import { extname, join } from "node:path";
import type { FastifyRequest } from "fastify";
import { ByteReader } from "../../reader/byte-reader.ts";
import type { ByteSource } from "../../reader/sources/index.ts";
import { randomName, removeFiles, writeFile } from "../disk/write-file.ts";
import type { MultipartFile, SavedMultipartFile } from "./types.ts";

/** The client chooses the extension, so it is kept only if it has no character that is special to a file system. */
const HARMLESS_EXTENSION = /^\.[a-z\d]{1,16}$/i;
/** If the application's `onResponse` hooks keep ours from running for this long, a timer removes the files. */
const LONGEST_HOOKS_MS = 10_000;

export class TemporaryFiles {
  readonly #request: FastifyRequest;
  #fallback: NodeJS.Timeout | undefined;
  #isRemoving = false;

  constructor(request: FastifyRequest) {
    this.#request = request;
  }

  /** Gives the list that `add` fills. */
  begin(): SavedMultipartFile[] {
    this.#request.tmpUploads = [];
    this.#request.savedRequestFiles = [];
    this.#isRemoving = false;
    return this.#request.savedRequestFiles;
  }

  async add(part: MultipartFile, content: ByteSource, directory: string | undefined): Promise<void> {
    const extension = extname(part.filename ?? "");
    const filepath = join(directory || tmpdir(), randomName() + (HARMLESS_EXTENSION.test(extension) ? extension : ""));
    await writeFile(new ByteReader(content), filepath);
    this.#request.tmpUploads?.push(filepath);
    this.#request.savedRequestFiles?.push({ ...part, filepath });
  }

  /** After a whole reply the plugin's `onResponse` hook removes the files, unless a hook before it fails. */
  onReplyEnd(wasSent: boolean): void {
    if (!this.#request.tmpUploads) return;
    if (!wasSent || this.#isRemoving) void this.remove();
    else this.#fallback = setTimeout(() => this.remove(), LONGEST_HOOKS_MS).unref();
  }

  /** Never rejects: by now there may be no reply to carry an error. */
  async remove(): Promise<void> {
    const { tmpUploads, log } = this.#request;
    this.#isRemoving = true;
    clearTimeout(this.#fallback);
    if (tmpUploads) await removeFiles(tmpUploads).catch((err) => log.error({ err }, "could not remove an upload"));
  }
}

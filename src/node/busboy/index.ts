// bodywire/busboy: a stand-in for busboy 1.x. Where busboy and the rest of this library differ, busboy wins here.

import type { FileStream } from "../file-stream.ts";
import { parseContentType } from "./grammar.ts";
import { MultipartStream } from "./multipart.ts";
import { onPipe } from "./raw-body.ts";
import type * as types from "./types.ts";
import { UrlencodedStream } from "./urlencoded.ts";

/** A Writable for a request's body, which emits `field` and `file`. Throws if the Content-Type is not a form's. */
function busboy(config: types.BusboyConfig): types.Busboy {
  const header = config?.headers?.["content-type"];
  if (typeof header !== "string") throw new Error("Missing Content-Type");
  const contentType = parseContentType(header);
  if (!contentType) throw new Error("Malformed content type");
  const { type, parameters } = contentType;
  const charset = parameters.get("charset") ?? (config.defCharset || "utf8");
  if (type === "application/x-www-form-urlencoded") return new UrlencodedStream(config, charset).on("pipe", onPipe);
  if (type !== "multipart/form-data") throw new Error(`Unsupported content type: ${header}`);
  const boundary = parameters.get("boundary");
  if (boundary === undefined) throw new Error("Multipart: Boundary not found");
  return new MultipartStream(config, boundary).on("pipe", onPipe);
}

declare namespace busboy {
  type Busboy = types.Busboy;
  type BusboyConfig = types.BusboyConfig;
  type BusboyEvents = types.BusboyEvents;
  type FieldInfo = types.FieldInfo;
  type FileInfo = types.FileInfo;
  type Limits = types.Limits;
}

export type { Busboy, BusboyConfig, BusboyEvents, FieldInfo, FileInfo, Limits } from "./types.ts";
export { busboy as default, busboy as "module.exports", type FileStream };

import { BodyError, quote } from "../base/errors.ts";
import { findBom } from "./bom.ts";
import { decodeText, withoutBom } from "./decode.ts";

export function decodeJson(bytes: Uint8Array, charset: string | undefined): unknown {
  // JSON cannot start with a BOM's bytes, so a BOM overrides the declared charset.
  const text = withoutBom(decodeText(bytes, findBom(bytes)?.charset ?? charset));
  try {
    return JSON.parse(text);
  } catch (cause) {
    throw new BodyError("malformed", `the body is not valid JSON: ${quote((cause as Error).message)}`, { cause });
  }
}

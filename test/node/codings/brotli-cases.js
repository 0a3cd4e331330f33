import { brotliCompressSync, constants } from "node:zlib";
import { decodeBrotli } from "bodywire/node";
import { declareDecoderCases, TEXT } from "./decoder-cases.js";

export function declareBrotliCases(it) {
  declareDecoderCases(it, {
    decode: decodeBrotli,
    compress: (bytes) => brotliCompressSync(bytes, { params: { [constants.BROTLI_PARAM_QUALITY]: 2 } }),
    flushed: brotliCompressSync(TEXT, { finishFlush: constants.BROTLI_OPERATION_FLUSH }),
  });
}

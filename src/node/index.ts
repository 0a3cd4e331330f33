export { type DecodeOptions, decodeBrotli, decodeZstd } from "./codings.ts";
export { type SavedFile, type SavedForm, type SaveOptions, saveUploads } from "./disk/save-uploads.ts";

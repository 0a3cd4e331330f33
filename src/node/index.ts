export { type DecodeOptions, decodeBrotli, decodeZstd } from "./codings.ts";
export { type SavedForm, type SaveOptions, saveUploads } from "./disk/save-uploads.ts";
export type { SavedFile } from "./disk/saved-file.ts";

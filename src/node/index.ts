export { type SavedFile, type SavedForm, type SaveOptions, saveUploads } from "./disk/save-uploads.ts";

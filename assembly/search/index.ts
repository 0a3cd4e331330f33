// The search kernel's exports. Its contract is src/kernels/search/contract.ts.

export { WINDOW } from "../window";
export { FOUND, findMatches, NEEDLE } from "./find";
export { BYTE_CLASSES, PATTERNS, scanParts } from "./parts";
export { ASCII_TEXT, WIDE_TEXT } from "./text";

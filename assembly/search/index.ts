// The search kernel's exports. Its contract is src/kernels/search/contract.ts.

export { WINDOW } from "../window";
export { FOUND, findMatches, NEEDLE } from "./find";
export { PLAIN_PREFIX, scanParts, TEXT } from "./parts";

// Internal property names that the modules for browsers shorten, as a user's minifier cannot know that it may.
//
// A name may be listed only if nothing outside one copy of the library uses it: not users, the platform, a Wasm module
// or another copy. It must never be written as a string. test/platforms/bundlers.test.js checks what it can of that.

export const INTERNAL_NAMES = `
  acquire addLine addressOf advanceInPart asciiText atLineStart boms checkEnd checkForLostPart checkLineEnd checkStart
  cutAll cutOne decoders dispensable excusedFault expectsFields expectSize explain extendedFilename fault fillTable
  findNeedle getKernel headOf isContentCoding isIteration jsChosen knownHead learn leavesTrailing marks
  matched mayEndInBackslash nextBatch offerFields offersFields onContent onHeaders onKnownHead onRawPart pendingSize
  pieces prepare readRest runOn scanUsed searched startOf takeField takePieces templates terminated
  terminatorSize tooLargeStatus transferEncoding unfinished wideText withLookalikes withValues
  words`
  .trim()
  .split(/\s+/);

const LETTERS = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";
const shortName = (index) => "$".repeat(index / LETTERS.length) + LETTERS[index % LETTERS.length];

/** For the minifier. Each module is minified by itself, so the short names are fixed in advance. */
export const mangleProps = {
  include: new RegExp(`^(?:${INTERNAL_NAMES.join("|")})$`),
  cache: Object.fromEntries(INTERNAL_NAMES.map((name, index) => [name, shortName(index)])),
};

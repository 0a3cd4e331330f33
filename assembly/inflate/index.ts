// The inflate kernel's exports. Its contract is src/kernels/inflate/contract.ts.

import { prepareCrc } from "./checksums";
import { prepareRepeats } from "./copy";
import { prepareTables } from "./tables";

export { inflate, loadCodes } from "./blocks";
export { adler32, crc32 } from "./checksums";
export { INFLATE_INPUT, INFLATE_OUTPUT, INFLATE_STATE } from "./state";

// These run when the module is instantiated. Computed tables keep it smaller than stored ones would.
prepareCrc();
prepareRepeats();
prepareTables();

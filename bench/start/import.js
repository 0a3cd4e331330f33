import { createRequire } from "node:module";

// An `import` here would warm Node's lexer of CommonJS, which is part of what importing a peer costs.
const { time } = createRequire(import.meta.url)("./contenders.cjs");

await time(process.argv[2], (name) => import(name));

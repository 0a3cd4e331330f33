// Turns tsc's declarations into the published types. There is one set, marked as CommonJS because both formats can
// import that. Two sets would declare each class, and each addition to Express and Fastify, twice.

import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { posix } from "node:path";
import { ENTRIES, REQUIRED_EXPORT } from "./entries.js";
import { filesUnder, readText } from "./files.js";

const RELATIVE_IMPORT = /"(\.\.?\/[^"]+)\.ts"/g;
/** Stands in for REQUIRED_EXPORT, as a quoted name needs TypeScript 5.6. */
const MAIN = "main";

const declarationOf = (source) => readText(`build/lib/${source}.d.ts`);
const resolveFrom = (source, path) => posix.join(posix.dirname(source), path);

function write(path, text) {
  mkdirSync(posix.dirname(path), { recursive: true });
  writeFileSync(path, text);
}

/** Copies the declarations that the entry points reach. */
function copyDeclarations() {
  const sources = new Set(Object.values(ENTRIES));
  for (const source of sources) {
    const text = declarationOf(source);
    for (const [, path] of text.matchAll(RELATIVE_IMPORT)) sources.add(resolveFrom(source, path));
    // `#private` is an error under TypeScript 5's default target, and makes two copies' classes incompatible.
    const portable = text.replaceAll(/^ *#private;\n/gm, "").replace(`as ${REQUIRED_EXPORT}`, `as ${MAIN}`);
    write(`build/types/src/${source}.d.cts`, portable.replaceAll(RELATIVE_IMPORT, '"$1.cjs"'));
  }
}

const namesIn = (text, pattern) => [...text.matchAll(pattern)].map(([, name]) => name);

/** What a module exports by name, apart from the default export. */
function exportedNames(source) {
  const text = declarationOf(source);
  const listed = namesIn(text, /^export (?:type )?\{([^}]*)\}/gm).flatMap((list) => list.split(","));
  const wholeModules = namesIn(text, /^export (?:type )?\* from "(.*)\.ts"/gm);
  return [
    ...listed.map((item) => item.trim().split(" ").at(-1)),
    ...namesIn(text, /^export (?:declare )?(?:class|const|function|interface|type) (\w+)/gm),
    ...wholeModules.flatMap((path) => exportedNames(resolveFrom(source, path))),
  ].filter((name) => !["", "default", REQUIRED_EXPORT].includes(name));
}

/** For `import multer = require(...)`: one name that is both the function and the namespace of every export. */
function functionTypes(name, source, target) {
  const names = exportedNames(source);
  const namespace = /^declare namespace .*?^\}/ms.exec(declarationOf(source))?.[0] ?? "";
  const ownTypes = namesIn(namespace, /^ {4}(?:export )?(?:type|interface) (\w+)/gm);
  return [
    `import { ${[MAIN, ...names].join(", ")} } from "${target}";`,
    `declare function ${name}(...args: Parameters<typeof ${MAIN}>): ReturnType<typeof ${MAIN}>;`,
    `declare namespace ${name} {`,
    ...ownTypes.filter((type) => !names.includes(type)).map((type) => `    export type ${type} = ${MAIN}.${type};`),
    `    export { ${[`${name} as default`, ...names].join(", ")} };`,
    "}",
    `export = ${name};\n`,
  ].join("\n");
}

function writeEntry(name, source) {
  const target = `./src/${source}.cjs`;
  if (declarationOf(source).includes(REQUIRED_EXPORT)) {
    const names = [`${MAIN} as default`, ...exportedNames(source)];
    write(`build/types/${name}.d.ts`, `export { ${names.join(", ")} } from "${target}";\n`);
    write(`build/types/${name}.d.cts`, functionTypes(name, source, target));
  } else {
    for (const extension of ["ts", "cts"]) write(`build/types/${name}.d.${extension}`, `export * from "${target}";\n`);
  }
}

export function buildTypes() {
  copyDeclarations();
  for (const [name, source] of Object.entries(ENTRIES)) writeEntry(name, source);
  for (const path of filesUnder("build/lib")) if (path.endsWith(".d.ts")) rmSync(path);
}

// Turns one of the bundler's ES chunks into CommonJS, line for line, so that one source map serves both.
// The bundler's own CommonJS reads every name from another chunk through a getter, in hot loops too.

import { REQUIRED_EXPORT } from "./entries.js";

/** Jest's jsdom environment hides these globals, though Node has the classes. */
const TEXT_CLASSES =
  "const { TextDecoder, TextEncoder } = globalThis.TextDecoder ? globalThis : " +
  '(globalThis.process?.getBuiltinModule?.("node:util") ?? globalThis); ';

/** The items of `{ a, b as c }`, as pairs such as `["b", "c"]`. */
const pairsOf = (list) => list.split(", ").map((item) => [item.split(" as ")[0], item.split(" as ").at(-1)]);
const objectOf = (pairs) => `{ ${pairs.map(([key, value]) => (key === value ? key : `${key}: ${value}`)).join(", ")} }`;

function convertImport(_, list, path) {
  const call = `require("${path.replace(/^(\.\/.*)\.js$/, "$1.cjs")}");`;
  return list ? `const ${objectOf(pairsOf(list))} = ${call}` : call;
}

function convertExport(list, code) {
  const pairs = pairsOf(list).map(([local, name]) => [name, local]);
  const variables = [...code.matchAll(/^let ([\w$]+)/gm)].map(([, name]) => name);
  const variable = pairs.find(([, local]) => variables.includes(local));
  if (variable) throw new Error(`${variable[1]} is an exported \`let\`, whose changes CommonJS would not pass on`);
  const main = pairs.find(([name]) => name === REQUIRED_EXPORT);
  const others = objectOf(pairs.filter((pair) => pair !== main));
  return `module.exports = ${main ? `Object.assign(${main[1]}, ${others})` : others};`;
}

export function toCommonJs(code) {
  const converted = code
    .replaceAll(/^import (?:\{ (.*) \} from )?"(.*)";$/gm, convertImport)
    .replaceAll(/^export \{ (.*) \};$/gm, (_, list) => convertExport(list, code));
  const leftOver = /^(?:import|export)\b.*|\bimport\.meta\b/m.exec(converted);
  if (leftOver) throw new Error(`cannot turn this into CommonJS (use named imports): ${leftOver[0]}`);
  return `"use strict"; ${/\bText(De|En)coder\b/.test(code) ? TEXT_CLASSES : ""}${converted}`;
}

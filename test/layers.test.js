import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { expect, it } from "vitest";

/** From the bottom up. A folder may import only from the layers before its own. */
const LAYERS = [
  ["kernels"],
  ["base"],
  ["text"],
  ["headers"],
  ["reader"],
  ["chunked", "compression", "delimited", "encryption"],
  ["codings"],
  ["multipart"],
  ["http"],
  ["forms"],
  ["node"],
  ["index.ts"],
];
const folderOf = (path) => path.split("/")[0];
const layerOf = (path) => LAYERS.findIndex((folders) => folders.includes(folderOf(path)));

const files = readdirSync("src", { recursive: true })
  .map((path) => path.replaceAll("\\", "/"))
  .filter((path) => path.endsWith(".ts"));
const imports = files.flatMap((from) =>
  [...readFileSync(`src/${from}`, "utf8").matchAll(/(?:\bfrom |^import |\bimport\()"([^"]+)"/gm)].map(([, to]) => ({
    from,
    to: to.startsWith(".") ? posix.join(posix.dirname(from), to) : to,
    isLocal: to.startsWith("."),
  })),
);
const localImports = imports.filter(({ isLocal }) => isLocal);

/** The first cycle found, as the list of its files. Imports of types count too. */
function findCycle(edges) {
  const cleared = new Set();
  function visit(file, trail) {
    if (trail.includes(file)) return [...trail.slice(trail.indexOf(file)), file];
    if (cleared.has(file)) return undefined;
    for (const { to } of edges.filter(({ from }) => from === file)) {
      const cycle = visit(to, [...trail, file]);
      if (cycle) return cycle;
    }
    cleared.add(file);
  }
  return edges.reduce((cycle, { from }) => cycle ?? visit(from, []), undefined);
}

it("every folder belongs to a layer", () => {
  expect(files.filter((path) => layerOf(path) < 0)).toEqual([]);
});

it("imports point down", () => {
  const upward = localImports.filter(({ from, to }) => folderOf(to) !== folderOf(from) && layerOf(to) >= layerOf(from));
  expect(localImports.length).toBeGreaterThan(100);
  expect(upward).toEqual([]);
});

it("imports make no cycle", () => {
  const ring = ["ab", "bc", "cb"].map(([from, to]) => ({ from, to }));
  expect(findCycle(ring)).toEqual(["b", "c", "b"]);
  expect(findCycle(localImports)).toBeUndefined();
});

it("only src/node imports from Node", () => {
  expect(imports.filter(({ from, to }) => to.startsWith("node:") && folderOf(from) !== "node")).toEqual([]);
});

// Compiles the source to one ES module for each file, which lets a bundler leave out whole files.

import { join, sep } from "node:path";
import { filesUnder } from "./files.js";
import { mangleProps } from "./short-names.js";

/** esbuild's minifier misses some of these rewrites. Variables' names and line breaks stay, for stack traces. */
const COMPACT = {
  compress: { target: "es2022", keepNames: { function: true, class: true } },
  mangle: false,
  codegen: { removeWhitespace: false },
};

/** An import whose constants were all inlined is left behind as `import "x"`, about which esbuild warns. */
const dropBareImports = {
  name: "drop-bare-imports",
  generateBundle(_options, files) {
    for (const file of Object.values(files)) if (file.code) file.code = file.code.replaceAll(/^import "[^"]+";$/gm, "");
  },
};

const forBrowsers = {
  name: "for-browsers",
  load: (id) => (id.endsWith(join("src", "kernels", "platform.ts")) ? "export const FOR_BROWSERS = true;" : null),
  async renderChunk(source, { fileName }) {
    const { minifySync } = await import("rolldown/utils");
    const { code, map } = minifySync(fileName, source, { ...COMPACT, compress: false, mangleProps, sourcemap: true });
    return { code, map };
  },
};

async function compile(dir, sources, plugins) {
  const { build } = await import("rolldown");
  await build({
    // Every file is an entry, so that each keeps its name and all of its exports.
    input: sources,
    external: (id) => /^(#|node:|fflate\b)/.test(id),
    optimization: { inlineConst: { mode: "all", pass: 3 } },
    experimental: { attachDebugInfo: "none" },
    checks: { pluginTimings: false },
    plugins: [...plugins, dropBareImports],
    output: {
      dir,
      preserveModules: true,
      preserveModulesRoot: "src",
      minify: COMPACT,
      comments: { jsdoc: false },
      sourcemap: true,
      sourcemapExcludeSources: true,
    },
  });
}

export function buildModules() {
  const sources = filesUnder("src").filter((path) => path.endsWith(".ts"));
  const portable = sources.filter((path) => !path.startsWith(join("src", "node") + sep));
  return Promise.all([compile("build/lib", sources, []), compile("build/browser/lib", portable, [forBrowsers])]);
}

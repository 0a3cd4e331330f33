// Compiles the source to one ES module for each file, which lets a bundler leave out whole files.

import { filesUnder } from "./files.js";

/** An import whose constants were all inlined is left behind as `import "x"`, about which esbuild warns. */
const dropBareImports = {
  name: "drop-bare-imports",
  generateBundle(_options, files) {
    for (const file of Object.values(files)) if (file.code) file.code = file.code.replaceAll(/^import "[^"]+";$/gm, "");
  },
};

export async function buildModules() {
  const { build } = await import("rolldown");
  await build({
    // Every file is an entry, so that each keeps its name and all of its exports.
    input: filesUnder("src").filter((path) => path.endsWith(".ts")),
    external: (id) => /^(#|node:|fflate\b)/.test(id),
    optimization: { inlineConst: { mode: "all", pass: 3 } },
    experimental: { attachDebugInfo: "none" },
    plugins: [dropBareImports],
    output: {
      dir: "build/lib",
      preserveModules: true,
      preserveModulesRoot: "src",
      // esbuild's minifier misses some of these rewrites. Names and line breaks stay, for stack traces.
      minify: {
        compress: { target: "es2022", keepNames: { function: true, class: true } },
        mangle: false,
        codegen: { removeWhitespace: false },
      },
      comments: { jsdoc: false },
      sourcemap: true,
      sourcemapExcludeSources: true,
    },
  });
}

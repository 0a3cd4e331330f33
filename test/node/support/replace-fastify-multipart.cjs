// Preloaded into @fastify/multipart's own tests, so that their require("..") gives our plugin.

const { setBackend } = require("bodywire");

setBackend(process.env.BACKEND);
const path = require.resolve("@fastify/multipart", { paths: [process.cwd()] });
require.cache[path] = { id: path, filename: path, loaded: true, exports: require("bodywire/fastify") };

process.on("exit", () => {
  // Only the original loads this parser.
  const usedOriginal = Object.keys(require.cache).some((loaded) => /@fastify.busboy/.test(loaded));
  console.log(usedOriginal ? "ran on the original" : "ran on bodywire");
});

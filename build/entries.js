// The package's entry points. package.json's `exports` and `typesVersions` list them too.

/** Maps the name of each entry's built files to its source, under src/ and without the extension. */
export const ENTRIES = {
  index: "index",
  node: "node/index",
  express: "node/express/index",
  fastify: "node/fastify/index",
  busboy: "node/busboy/index",
};

/** The export that `require` gives in place of the whole module. Node gives this name the same meaning. */
export const REQUIRED_EXPORT = '"module.exports"';

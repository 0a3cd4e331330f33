// The contenders that run inside a framework, written as its users would write them.

/** `name` is multer or its stand-in. Without one, the body is only drained. */
export const onExpress = (name, options) => async (settings) => {
  const app = (await import("express")).default();
  if (!name) {
    return app.post("/", (request, response) => {
      let size = 0;
      request.on("data", (chunk) => (size += chunk.length)).on("end", () => response.end(String(size)));
    });
  }
  const upload = (await import(name)).default({ ...options, dest: settings.directory });
  return app.post("/", upload.single("file"), ({ body, file }, response) => {
    let size = file?.buffer?.length ?? file?.size ?? 0;
    for (const key in body) size += body[key].length;
    response.end(String(size));
  });
};

export const onFastify = (name) => async () => {
  const app = (await import("fastify")).default();
  await app.register((await import(name)).default);
  app.post("/", async (request) => {
    let size = 0;
    for await (const part of request.parts()) size += (part.file ? await part.toBuffer() : part.value).length;
    return String(size);
  });
  await app.ready();
  return app.routing;
};

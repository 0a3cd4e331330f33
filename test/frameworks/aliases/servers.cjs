// An application that knows nothing of bodywire. It starts a server for each framework, and prints their ports.

require("reflect-metadata");
const { once } = require("node:events");
const { readFileSync } = require("node:fs");
const nest = require("@nestjs/common");
const { NestFactory } = require("@nestjs/core");
const { FileInterceptor, FilesInterceptor } = require("@nestjs/platform-express");
const koaMulter = require("@koa/multer");
const express = require("express");
const fileUpload = require("express-fileupload");
const Koa = require("koa");
const multer = require("multer");

const dest = process.argv[2];
const limits = { fileSize: 100_000 };
const describe = ({ originalname, path, buffer }) => [originalname, String(buffer ?? readFileSync(path))];

/** Applies Nest's decorators by hand, so that this file needs no compiler. */
async function startNest() {
  class Uploads {}
  function route(name, interceptor, parameter) {
    Uploads.prototype[name] = (files, body) => ({ files: [files].flat().map(describe), body });
    parameter(Uploads.prototype, name, 0);
    nest.Body()(Uploads.prototype, name, 1);
    const descriptor = Object.getOwnPropertyDescriptor(Uploads.prototype, name);
    Reflect.decorate([nest.Post(name), nest.UseInterceptors(interceptor)], Uploads.prototype, name, descriptor);
  }
  const tiny = new nest.ParseFilePipe({ validators: [new nest.MaxFileSizeValidator({ maxSize: 3 })] });
  const storage = multer.diskStorage({ destination: dest });
  route("one", FileInterceptor("f", { dest, limits }), nest.UploadedFile());
  route("many", FilesInterceptor("f", 2, { storage, limits }), nest.UploadedFiles());
  route("memory", FileInterceptor("f"), nest.UploadedFile());
  route("pipe", FileInterceptor("f", { dest }), nest.UploadedFile(tiny));
  route("pipe-many", FilesInterceptor("f", 2, { storage }), nest.UploadedFiles(tiny));
  route("rules", FileInterceptor("f", { dest, rules: { files: { f: { types: ["image/*"] } } } }), nest.UploadedFile());
  nest.Controller()(Uploads);

  class App {}
  nest.Module({ controllers: [Uploads] })(App);
  const app = await NestFactory.create(App, { logger: false });
  return app.listen(0, "127.0.0.1");
}

function startKoa() {
  const app = Object.assign(new Koa(), { silent: true });
  app.use(koaMulter({ storage: koaMulter.diskStorage({ destination: dest }), limits }).array("f"));
  app.use((context) => {
    context.body = { files: context.files.map(describe), body: context.request.body };
  });
  return app.listen(0, "127.0.0.1");
}

function startFileUpload() {
  const answer = ({ files: { f }, body }, response) =>
    response.json({
      files: [
        describe({
          originalname: f.name,
          path: f.tempFilePath || undefined,
          buffer: f.tempFilePath ? undefined : f.data,
        }),
      ],
      body,
    });
  const options = { limits, abortOnLimit: true, defParamCharset: "utf8" };
  return express()
    .post("/memory", fileUpload(options), answer)
    .post("/disk", fileUpload({ ...options, useTempFiles: true, tempFileDir: dest }), answer)
    .listen(0, "127.0.0.1");
}

async function portOf(server) {
  if (!server.listening) await once(server, "listening");
  return server.address().port;
}

startNest().then(async (server) => {
  const [nest, koa, fileUpload] = await Promise.all([server, startKoa(), startFileUpload()].map(portOf));
  const loaded = Object.keys(require.cache).filter((path) => /(multer.lib.make-middleware|busboy.lib)/.test(path));
  console.log(JSON.stringify({ nest, koa, fileUpload, originals: loaded }));
});

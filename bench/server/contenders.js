// Each contender makes a request listener that answers with the number of bytes that it found in files and in fields.
// Libraries are imported on demand, so that a server holds only its own.

import { Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { onExpress, onFastify } from "./frameworks.js";

const SLOW_BYTES_PER_MS = 256;
const dawdle = (chunk) => sleep(chunk.length / SLOW_BYTES_PER_MS);
const slowSink = (count) =>
  new Writable({
    write(chunk, _encoding, done) {
      count(chunk);
      dawdle(chunk).then(() => done());
    },
  });

async function drain({ slow }) {
  return (request) =>
    new Promise((resolve, reject) => {
      let size = 0;
      const count = (chunk) => (size += chunk.length);
      if (slow) pipeline(request, slowSink(count)).then(() => resolve(size), reject);
      else request.on("data", count).on("end", () => resolve(size));
    });
}

async function bodywire({ slow }) {
  const { parseForm } = await import("bodywire");
  async function onFile(part) {
    let length = 0;
    for await (const chunk of part) {
      length += chunk.length;
      if (slow) await dawdle(chunk);
    }
    return { length };
  }
  return async (request) => {
    let size = 0;
    for (const [, value] of await parseForm(request, { onFile })) size += value.length;
    return size;
  };
}

const likeBusboy =
  (name, endEvent) =>
  async ({ slow }) => {
    const { default: busboy } = await import(name);
    return (request) =>
      new Promise((resolve, reject) => {
        let size = 0;
        const count = (data) => (size += data.length);
        const sinks = [];
        const parser = busboy({ headers: request.headers });
        parser.on("field", (_name, value) => count(value));
        parser.on("file", (_name, file) =>
          slow ? sinks.push(pipeline(file, slowSink(count))) : file.on("data", count),
        );
        parser.on(endEvent, () => resolve(slow ? Promise.all(sinks).then(() => size) : size));
        request.pipe(parser.on("error", reject));
      });
  };

async function saveUploads({ directory }) {
  const { saveUploads } = await import("bodywire/node");
  return async (request) => {
    let size = 0;
    for (const [, value] of await saveUploads(request, { directory })) size += value.size ?? value.length;
    return size;
  };
}

async function formidable({ directory }) {
  const { default: make } = await import("formidable");
  return async (request) => {
    const [fields, files] = await make({ uploadDir: directory, maxFileSize: Infinity }).parse(request);
    return Object.values(fields).flat().join("").length + files.file[0].size;
  };
}

/** Turns a contender that gives the count into one that answers with it. */
const onBareServer = (makeReader) => async (options) => {
  const read = await makeReader(options);
  return async (request, response) => response.end(String(await read(request, response)));
};

export const FLOOR = "unparsed";
export const EXPRESS_FLOOR = "Express, unparsed";
const PHOTO_RULES = { files: { file: { types: ["image/*"], maxSize: 5e6, minCount: 1, maxCount: 1 } } };

export const contenders = {
  [FLOOR]: onBareServer(drain),
  bodywire: onBareServer(bodywire),
  "bodywire/busboy": onBareServer(likeBusboy("bodywire/busboy", "close")),
  busboy: onBareServer(likeBusboy("busboy", "close")),
  "@fastify/busboy": onBareServer(likeBusboy("@fastify/busboy", "finish")),
  saveUploads: onBareServer(saveUploads),
  formidable: onBareServer(formidable),
  [EXPRESS_FLOOR]: onExpress(),
  "bodywire/express": onExpress("bodywire/express"),
  "bodywire/express with rules": onExpress("bodywire/express", { rules: PHOTO_RULES }),
  multer: onExpress("multer"),
  "bodywire/fastify": onFastify("bodywire/fastify"),
  "@fastify/multipart": onFastify("@fastify/multipart"),
};

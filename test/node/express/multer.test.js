// What applications, storage engines and frameworks rely on in multer. Each test runs on multer too, as the control.

import { AsyncLocalStorage } from "node:async_hooks";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { PassThrough, Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import uploads from "bodywire/express";
import express from "express";
import FormData from "form-data";
import original from "multer";
import { describe, expect, it, vi } from "vitest";
import { seededBytes } from "../../support/index.js";
import { run, serve } from "../support/express.js";
import { BOUNDARY } from "../support/forms.js";
import {
  beginUpload,
  CONTENT_TYPE,
  eventually,
  expectNothingLeft,
  field,
  file,
  formBody,
  post,
  scratchDirectory,
} from "../support/uploads.js";

const large = seededBytes(300_000);
const [a, b] = [file("a", "a.txt", "alpha", "text/plain"), file("b", "b.bin", large)];
const [x, y] = [field("x", "1"), field("y", "2")];
const refusal = new Error("refused");

/** An engine that reads each file at once, and answers when `finish` has. */
const engineThat = (finish) => ({
  _handleFile: (_request, file, done) =>
    file.stream.resume().on("end", () => finish(file).then((info) => done(null, info), done)),
  _removeFile: vi.fn((_request, _file, done) => done(null)),
});

describe.each([
  ["bodywire/express", uploads],
  ["multer", original],
])("%s", (_name, multer) => {
  describe("with a filter", () => {
    it.each([true, false])("fails on an error that follows the verdict %s, and keeps no file", async (verdict) => {
      const dest = scratchDirectory();
      const fileFilter = (_request, _file, done) => {
        done(null, verdict);
        done(refusal);
      };
      expect((await run(multer({ dest, fileFilter }).any(), [a])).error).toBe(refusal);
      await eventually(() => expectNothingLeft(dest));
    });

    it("fails on an error that comes while a later part is read", async () => {
      const dest = scratchDirectory();
      const callbacks = [];
      const fileFilter = (_request, _file, done) => {
        callbacks.push(done);
        done(null, true);
        if (callbacks.length === 2) callbacks[0](refusal);
      };
      expect((await run(multer({ dest, fileFilter }).any(), [a, b])).error).toBe(refusal);
      await eventually(() => expectNothingLeft(dest));
    });

    it("lists the file before it asks, and takes it off again", async () => {
      const seen = [];
      const fileFilter = (request, { fieldname }, done) => {
        seen.push(JSON.stringify(Object.keys(request.files).map((key) => request.files[key].length ?? key)));
        done(null, fieldname === "b");
      };
      const { files } = await run(multer({ fileFilter }).fields([{ name: "a" }, { name: "b" }]), [a, b, b]);
      await run(multer({ fileFilter }).any(), [a, b]);
      expect([seen, Object.keys(files)]).toEqual([["[1]", "[1]", "[2]", '["0"]', '["0"]'], ["b"]]);
    });

    it("frees one slot for a file that is turned down twice", async () => {
      let calls = 0;
      const fileFilter = (_request, _file, done) =>
        calls++ > 0 ? done(null, true) : [done(null, false), done(null, false)];
      expect((await run(multer({ fileFilter }).array("a", 1), [a, a, a])).error.code).toBe("LIMIT_UNEXPECTED_FILE");
    });

    it("puts fields in whatever req.body is by now", async () => {
      const fileFilter = (request, _file, done) => {
        request.body = { ...request.body, user: "ada" };
        done(null, true);
      };
      expect((await run(multer({ fileFilter }).any(), [x, a, y])).body).toEqual({ x: "1", user: "ada", y: "2" });
      const dropBody = (request, _file, done) => done(null, delete request.body);
      expect((await run(multer({ fileFilter: dropBody }).any(), [a, y])).error).toMatchObject({
        code: "INVALID_FIELD_NAME",
        field: "y",
      });
    });
  });

  describe("with an engine", () => {
    it("lets ten engines finish side by side, and keeps the order sent", async () => {
      const waiting = [];
      // None answers until all have read their files, and then the last answers first.
      const storage = engineThat(
        ({ originalname }) =>
          new Promise((resolve) => {
            if (waiting.unshift(() => resolve({ key: originalname })) === 10) for (const answer of waiting) answer();
          }),
      );
      const names = Array.from({ length: 10 }, (_, index) => `${index}.bin`);
      const { files } = await run(
        multer({ storage }).any(),
        names.map((name, index) => file("f", name, large.subarray(0, index * 20_000))),
      );
      expect(files.map(({ key }) => key)).toEqual(names);
    });

    it("removes what a slow engine stores after a later part has failed", async () => {
      const storage = engineThat(() => sleep(30, { key: "late" }));
      expect((await run(multer({ storage }).array("a"), [a, b])).error.code).toBe("LIMIT_UNEXPECTED_FILE");
      expect(storage._removeFile.mock.calls.map(([, file]) => file.key)).toEqual(["late"]);
    });

    it("names the file and the field in storageErrors", async () => {
      const storage = Object.assign(multer.memoryStorage(), {
        _removeFile: (_request, _file, done) => done(new Error("stuck")),
      });
      const request = await run(multer({ storage }).single("a"), [a, b]);
      expect(request.error.storageErrors).toMatchObject([{ message: "stuck", field: "a" }]);
      expect(request.error.storageErrors[0].file).toBe(request.file);
    });

    it("leaves a removed file its path in req.files", async () => {
      const dest = scratchDirectory();
      const { files, error } = await run(multer({ dest }).array("a"), [a, b]);
      expect(error.code).toBe("LIMIT_UNEXPECTED_FILE");
      expect(files).toMatchObject([{ destination: dest, path: join(dest, files[0].filename) }]);
      expectNothingLeft(dest);
    });

    it("exposes its storage, through which a file can be removed later", async () => {
      const upload = multer({ dest: scratchDirectory() });
      const request = await run(upload.single("a"), [a]);
      const { path } = request.file;
      expect(existsSync(path)).toBe(true);
      await new Promise((resolve) => upload.storage._removeFile(request, request.file, resolve));
      expect(existsSync(path)).toBe(false);
    });

    it("reads its options for each request", async () => {
      const upload = multer();
      const middleware = upload.any();
      upload.limits = { fileSize: 1 };
      expect((await run(middleware, [a])).error.code).toBe("LIMIT_FILE_SIZE");
    });

    it("lends the methods of its own engines", async () => {
      const destination = scratchDirectory();
      const { _handleFile, _removeFile, getDestination } = multer.diskStorage({ destination });
      const storage = {
        _handleFile,
        _removeFile,
        getDestination,
        name: "mine",
        getFilename(_request, _file, done) {
          done(null, this.name);
        },
      };
      await run(multer({ storage }).any(), [a]);
      expect(readFileSync(join(destination, "mine"), "utf8")).toBe("alpha");
      await run(multer({ storage }).array("a"), [a, b]);
      expectNothingLeft(destination);

      const memory = multer.memoryStorage();
      const borrowed = { _handleFile: memory._handleFile, _removeFile: memory._removeFile };
      expect(String((await run(multer({ storage: borrowed }).single("a"), [a])).file.buffer)).toBe("alpha");
    });

    it.each(["memoryStorage", "diskStorage"])("lets an engine around %s watch or replace the stream", async (kind) => {
      const inner = multer[kind]({ destination: scratchDirectory() });
      const through = (change) => multer({ storage: { _handleFile: change } }).single("b");
      let watched = 0;
      const watch = (request, file, done) => {
        inner._handleFile(request, file, done);
        file.stream.on("data", (chunk) => (watched += chunk.length)).pause();
        setTimeout(() => file.stream.resume(), 20);
      };
      expect([(await run(through(watch), [b])).file.size, watched]).toEqual([large.length, large.length]);

      const replace = (request, file, done) => {
        file.stream.resume();
        Object.defineProperty(file, "stream", { value: Readable.from([Buffer.from("other")]) });
        inner._handleFile(request, file, done);
      };
      expect((await run(through(replace), [b])).file.size).toBe(5);
    });

    it("answers for a stream that is destroyed already", async () => {
      const destination = scratchDirectory();
      const stream = new PassThrough().destroy();
      const error = await new Promise((resolve) =>
        multer.diskStorage({ destination })._handleFile({}, { stream }, resolve),
      );
      expect([error.code, readdirSync(destination)]).toEqual(["STREAM_DESTROYED", []]);
    });
  });

  it.each([
    ["Multipart: Boundary not found", formBody([x]), "multipart/form-data"],
    ["Unexpected end of form", formBody([a]).subarray(0, -50)],
    ["Unexpected end of form", formBody([x]).subarray(0, 50)],
    ["Unexpected end of form", ""],
    ["Malformed part header", formBody([field("x", "1", "no colon")])],
    ["Malformed part header", formBody([field("x", "1", "Bad Name: 1")])],
    ["Malformed part header", formBody([field("x", "1", `Long: ${"x".repeat(20_000)}`)])],
    ["Malformed part header", `--${BOUNDARY}\r\n Content-Disposition: form-data; name="x"\r\n\r\n1\r\n--${BOUNDARY}--`],
  ])("says %s (case %#)", async (message, body, type = CONTENT_TYPE) => {
    const request = Object.assign(new PassThrough().end(body), {
      headers: { "content-type": type, "content-length": "1" },
    });
    expect((await new Promise((resolve) => multer().any()(request, null, resolve))).message).toBe(message);
  });

  it("tells of a hang-up while the filter is undecided, and removes the files before it", async () => {
    const dest = scratchDirectory();
    const asked = vi.fn((_request, { fieldname }, done) => fieldname === "a" && done(null, true));
    const onError = vi.fn((_error, _request, response, _next) => response.end());
    const use = async (port) => {
      const body = formBody([a, b]);
      const socket = await beginUpload(port, body.length);
      socket.write(body.subarray(0, 2000));
      await eventually(() => expect([asked.mock.calls.length, readdirSync(dest).length]).toEqual([2, 1]));
      socket.destroy();
      await eventually(() => expect(onError.mock.calls[0][0].message).toBe("Request aborted"));
      await eventually(() => expectNothingLeft(dest));
    };
    await serve(express, multer({ dest, fileFilter: asked }).any(), use, (error, a, b, c) => onError(error, a, b, c));
  });

  it("leaves no connection open to a Node client that it refuses", async () => {
    await serve(express, multer({ limits: { fileSize: 100 } }).any(), async (port) => {
      const form = new FormData();
      form.append("f", Readable.from(Array(100).fill(large)), { filename: "f", knownLength: 100 * large.length });
      const request = form.submit(`http://127.0.0.1:${port}/`);
      const closed = once(request, "close").then(() => "closed");
      const [response] = await once(request, "response");
      expect(response.resume().statusCode).toBeGreaterThanOrEqual(400);
      // Without our help the connection would last until the keep-alive timeout, which is five seconds.
      expect(await Promise.race([closed, sleep(4000)])).toBe("closed");
    });
  });
});

it("keeps our code and status under multer's words, and our explanation as the cause", async () => {
  const { error } = await run(uploads().any(), formBody([b]).subarray(0, -50));
  expect(error).toMatchObject({ name: "BodyError", code: "truncated", status: 400, statusCode: 400, field: "b" });
  expect(error.cause.message).toMatch(/before its closing delimiter/);
});

it("takes a filter's throw or rejection, before or after its verdict, for an error", async () => {
  const filters = [
    () => {
      throw refusal;
    },
    async (_request, _file, done) => {
      done(null, true);
      throw refusal;
    },
  ];
  for (const fileFilter of filters) expect((await run(uploads({ fileFilter }).any(), [b])).error).toBe(refusal);
});

it("shows a stream that is asked for late the rest of the file", async () => {
  let late = 0;
  const filename = (_request, file, done) => {
    done(null, "f");
    setTimeout(() => {
      file.stream.on("data", (chunk) => (late += chunk.length));
      request.end(body.subarray(100_000));
    }, 30);
  };
  const body = formBody([b]);
  const request = Object.assign(new PassThrough(), {
    headers: { "content-type": CONTENT_TYPE, "content-length": "1" },
  });
  request.write(body.subarray(0, 100_000));
  const storage = uploads.diskStorage({ destination: scratchDirectory(), filename });
  await new Promise((resolve) => uploads({ storage }).single("b")(request, null, resolve));
  expect(readFileSync(request.file.path).equals(large)).toBe(true);
  expect(late).toBeGreaterThan(200_000);
});

it("keeps a picture that has no file name as a file", async () => {
  const { files, body } = await run(uploads().any(), [
    field("p", large, "Content-Type: image/png"),
    file("q", "", large, "image/png"),
  ]);
  expect(files.map(({ originalname, buffer }) => [originalname, buffer.equals(large)])).toEqual([
    ["", true],
    ["", true],
  ]);
  expect(body).toEqual({});
});

it("runs every callback in its own request's async context", async () => {
  const context = new AsyncLocalStorage();
  const seen = [];
  const note = (request) => seen.push(context.getStore() === request);
  const storage = {
    _handleFile(request, file, done) {
      note(request);
      file.stream.on("data", () => note(request)).on("end", () => done(null, note(request)));
    },
    _removeFile: (request, _file, done) => done(null, note(request)),
  };
  const fileFilter = (request, _file, done) => done(null, note(request));
  const middleware = [
    (request, _response, next) => context.run(request, next),
    uploads({ storage, fileFilter }).array("b"),
  ];
  const onError = (error, request, response, _next) => response.sendStatus(note(request) && error.status);
  await serve(express, middleware, (port) => Promise.all([1, 2, 3].map(() => post(port, [b, b, a]))), onError);
  expect(seen.length).toBeGreaterThan(30);
  expect(new Set(seen)).toEqual(new Set([true]));
});

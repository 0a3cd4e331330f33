import { ByteReader } from "bodywire";
import busboy from "bodywire/busboy";
import { diskStorage, MulterError } from "bodywire/express";

import multer = require("bodywire/express");

test("takes each style of import, with its types", async () => {
  const options: multer.Options = { storage: diskStorage({}), limits: { fileSize: 1 } };
  expect(multer(options).single("avatar")).toHaveLength(3);
  expect(multer.MulterError).toBe(MulterError);
  expect(() => busboy({ headers: {} })).toThrow("Missing Content-Type");
  expect(await new ByteReader("crème").text()).toBe("crème");
  // @ts-expect-error: the options are checked
  expect(() => multer("uploads")).toThrow(TypeError);
});

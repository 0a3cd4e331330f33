// Every way that a CommonJS project imports the originals. It is compiled and run, with and without esModuleInterop.

import { type BodyErrorCode, lines } from "bodywire";
import busboyByDefault, { type FileInfo } from "bodywire/busboy";
import multerByDefault, { diskStorage, type FileFilterCallback, MulterError } from "bodywire/express";
import multipartByDefault, { ajvFilePlugin, type MultipartFile } from "bodywire/fastify";
import { type SavedFile, saveUploads } from "bodywire/node";

import busboy = require("bodywire/busboy");
import multer = require("bodywire/express");
import multipart = require("bodywire/fastify");

const storage: multerByDefault.StorageEngine = diskStorage({});
const fileFilter = (_request: unknown, file: Express.Multer.File, done: FileFilterCallback) => done(null, !!file.size);
const options: multer.Options = { storage, fileFilter };
const error: MulterError = new multer.MulterError("LIMIT_FILE_SIZE");
const parser: busboy.Busboy = busboy({ headers: { "content-type": "application/x-www-form-urlencoded" } });
// @ts-expect-error: the options are checked
export const wrong: multer.Options = { limits: { fileSize: "1" } };
export type Others = [BodyErrorCode, FileInfo, MultipartFile, SavedFile, multipart.Multipart, multer.MulterError];

const checks = [
  multer === multerByDefault && busboy === busboyByDefault && multipart === multipartByDefault,
  error instanceof MulterError && ajvFilePlugin === multipart.ajvFilePlugin,
  [multer(options).any(), parser.write, lines, saveUploads].every((value) => typeof value === "function"),
];
console.log(checks.join());

// bodywire/fastify: a plugin that stands in for @fastify/multipart.

import type { ServerResponse } from "node:http";
import type { FastifyInstance, FastifyRequest } from "fastify";
import { DEFAULT_LIMITS, withDefaults } from "../form-limits.ts";
import { multipartErrors } from "./errors.ts";
import { RequestForm, savedResult } from "./request-form.ts";
import type { FastifyMultipartOptions, Multipart, MultipartFile, RequestOptions, SaveOptions } from "./types.ts";

const DEFAULT_MAX_PARTS = 1000;
const FORM = Symbol("bodywire.form");
/** A content-type parser is not given the reply, so a hook leaves it here. */
const RESPONSE = Symbol("bodywire.response");

type OwnRequest = FastifyRequest & { [FORM]?: RequestForm | null; [RESPONSE]?: ServerResponse };

function formOf(request: OwnRequest): RequestForm {
  if (!request[FORM]) throw new multipartErrors.InvalidMultipartContentTypeError();
  return request[FORM];
}

const requestMethods = {
  isMultipart(this: OwnRequest): boolean {
    return Boolean(this[FORM]);
  },

  async *parts(this: OwnRequest, options?: RequestOptions): AsyncIterableIterator<Multipart> {
    const form = formOf(this);
    for (let part = await form.next(options); part; part = await form.next()) yield part;
  },

  async file(this: OwnRequest, options?: RequestOptions): Promise<MultipartFile | undefined> {
    const form = formOf(this);
    let part = await form.next(options);
    while (part?.type === "field") part = await form.next();
    return part ?? undefined;
  },

  async *files(this: OwnRequest, options?: RequestOptions): AsyncIterableIterator<MultipartFile> {
    for (let part = await this.file(options); part; part = await this.file()) yield part;
  },

  async formData(this: OwnRequest): Promise<FormData> {
    return formOf(this).formData();
  },

  async cleanRequestFiles(this: OwnRequest): Promise<void> {
    await this[FORM]?.clean();
  },
};

/** Lets handlers read multipart/form-data requests through `request.parts()` and the methods beside it. */
async function fastifyMultipart(fastify: FastifyInstance, options: FastifyMultipartOptions): Promise<void> {
  const { attachFieldsToBody, sharedSchemaId } = options;
  const fileSize = fastify.initialConfig.bodyLimit ?? Infinity;
  const limits = withDefaults(options.limits, { ...DEFAULT_LIMITS, parts: DEFAULT_MAX_PARTS, fileSize });

  fastify.decorate("multipartErrors", multipartErrors);
  for (const name of [FORM, RESPONSE, "tmpUploads", "savedRequestFiles"]) fastify.decorateRequest(name, null);
  for (const [name, method] of Object.entries<unknown>(requestMethods)) fastify.decorateRequest(name, method);
  fastify.decorateRequest("saveRequestFiles", async function (this: FastifyRequest, given?: SaveOptions) {
    // Such a route may take JSON as well.
    if (attachFieldsToBody && !this.isMultipart()) return savedResult([], this.body ?? {});
    return formOf(this).save(given);
  });

  fastify.addHook("onRequest", (request: OwnRequest, reply, done) => {
    request[RESPONSE] = reply.raw;
    done();
  });
  fastify.addContentTypeParser("multipart/form-data", (request: OwnRequest, payload, done) => {
    request[FORM] = new RequestForm(request, payload, request[RESPONSE] as ServerResponse, { ...options, limits });
    done(null);
  });
  if (attachFieldsToBody) {
    fastify.addHook("preValidation", async (request) => {
      if (request.isMultipart()) request.body = await formOf(request).readBody();
    });
  }
  if (attachFieldsToBody === true && sharedSchemaId !== undefined) {
    const text = { type: "string" };
    const properties = { fieldname: text, encoding: text, filename: text, mimetype: text };
    fastify.addSchema({ $id: sharedSchemaId, type: "object", properties });
  }
}

/** Adds the schema keyword `isFile` to an Ajv instance, and shows such a property as binary to @fastify/swagger. */
function ajvFilePlugin<Ajv extends { addKeyword(definition: never): unknown }>(ajv: Ajv): Ajv {
  const compile = (_wanted: unknown, schema: Record<string, unknown>): ((part?: Partial<MultipartFile>) => boolean) => {
    Object.assign(schema, { type: "string", format: "binary" });
    delete schema.isFile;
    return (part) => Boolean(part?.file);
  };
  ajv.addKeyword({ keyword: "isFile", compile, error: { message: "should be a file" } } as never);
  return ajv;
}

fastifyMultipart.ajvFilePlugin = ajvFilePlugin;
fastifyMultipart.fastifyMultipart = fastifyMultipart;
// What fastify-plugin would set: the decorators belong to the instance that registers the plugin.
Object.assign(fastifyMultipart, {
  default: fastifyMultipart,
  [Symbol.for("skip-override")]: true,
  [Symbol.for("fastify.display-name")]: "bodywire",
  [Symbol.for("plugin-meta")]: { name: "bodywire" },
});

export type * from "./types.ts";
export { ajvFilePlugin, fastifyMultipart as default, fastifyMultipart as "module.exports", fastifyMultipart };

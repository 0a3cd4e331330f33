// bodywire/fastify: a plugin that stands in for @fastify/multipart.

import type { ServerResponse } from "node:http";
import type { FastifyInstance, FastifyRequest } from "fastify";
import { checkRules } from "../../forms/rules/options.ts";
import { ignore } from "../../reader/feed.ts";
import { PollIterator } from "../../reader/read-queue.ts";
import { checkOtherBody, maySendForm } from "../other-bodies.ts";
import { multipartErrors } from "./errors.ts";
import { RequestForm, savedResult } from "./request-form.ts";
import { checkOptions } from "./settings.ts";
import type { FastifyMultipartOptions, Multipart, MultipartFile, RequestOptions, SaveOptions } from "./types.ts";

const FORM = Symbol("bodywire.form");
/** A content-type parser is not given the reply, so a hook leaves it here. */
const RESPONSE = Symbol("bodywire.response");

type OwnRequest = FastifyRequest & { [FORM]?: RequestForm | null; [RESPONSE]?: ServerResponse };

function formOf(request: OwnRequest): RequestForm {
  if (!request[FORM]) throw new multipartErrors.InvalidMultipartContentTypeError();
  return request[FORM];
}

function refuseWhenRead(request: OwnRequest): AsyncIterableIterator<never> {
  return new PollIterator(() => formOf(request) as never, ignore);
}

const requestMethods = {
  isMultipart(this: OwnRequest): boolean {
    return Boolean(this[FORM]);
  },

  parts(this: OwnRequest, options?: RequestOptions): AsyncIterableIterator<Multipart> {
    return this[FORM]?.iterate(options) ?? refuseWhenRead(this);
  },

  async file(this: OwnRequest, options?: RequestOptions): Promise<MultipartFile | undefined> {
    return (await formOf(this).nextFile(options)) ?? undefined;
  },

  files(this: OwnRequest, options?: RequestOptions): AsyncIterableIterator<MultipartFile> {
    return this[FORM]?.iterate<MultipartFile>(options, "file") ?? refuseWhenRead(this);
  },

  async cleanRequestFiles(this: OwnRequest): Promise<void> {
    await this[FORM]?.temporaryFiles.remove();
  },
};

/** Lets handlers read multipart/form-data requests through `request.parts()` and the methods beside it. */
async function fastifyMultipart(fastify: FastifyInstance, options: FastifyMultipartOptions): Promise<void> {
  const { attachFieldsToBody, sharedSchemaId } = options;
  checkOptions(options);
  fastify.addHook("onRoute", ({ config }) => config?.multipartOptions && checkOptions(config.multipartOptions));

  // An empty plugin under this name satisfies other plugins that list it in their `dependencies`.
  fastify.register(asSharedPlugin(async () => {}, "@fastify/multipart"));
  fastify.decorate("multipartErrors", multipartErrors);
  for (const name of [FORM, RESPONSE, "tmpUploads", "savedRequestFiles"]) fastify.decorateRequest(name, null);
  for (const [name, method] of Object.entries<unknown>(requestMethods)) fastify.decorateRequest(name, method);
  if (!fastify.hasRequestDecorator("formData")) {
    fastify.decorateRequest("formData", async function (this: FastifyRequest) {
      return formOf(this).formData();
    });
  }
  fastify.decorateRequest("saveRequestFiles", async function (this: FastifyRequest, given?: SaveOptions) {
    // With `attachFieldsToBody` a route may also accept JSON, and then there are no files to save.
    if (attachFieldsToBody && !this.isMultipart()) return savedResult([], this.body ?? {});
    return formOf(this).save(given);
  });

  fastify.addHook("onRequest", (request: OwnRequest, reply, done) => {
    request[RESPONSE] = reply.raw;
    done();
  });
  fastify.addHook("onResponse", (request: OwnRequest, _reply, done) => {
    if (request.tmpUploads) void request.cleanRequestFiles().then(() => done());
    else done();
  });
  fastify.addContentTypeParser("multipart/form-data", (request: OwnRequest, payload, done) => {
    request[FORM] = new RequestForm(request, payload, request[RESPONSE] as ServerResponse, options);
    done(null);
  });
  if (attachFieldsToBody) {
    fastify.addHook("preValidation", async (request) => {
      if (request.isMultipart()) return formOf(request).attach();
      // Not the plugin's rules, since this hook also runs for routes that have nothing to do with uploads.
      const rules = checkRules(request.routeOptions.config?.multipartOptions?.rules);
      if (rules && maySendForm(request)) await checkOtherBody(request, rules);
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

/** Does what fastify-plugin does: the plugin gets a name, and its decorators go to the instance that registers it. */
function asSharedPlugin<Plugin extends object>(plugin: Plugin, name: string): Plugin {
  return Object.assign(plugin, {
    [Symbol.for("skip-override")]: true,
    [Symbol.for("fastify.display-name")]: name,
    [Symbol.for("plugin-meta")]: { name },
  });
}

fastifyMultipart.ajvFilePlugin = ajvFilePlugin;
fastifyMultipart.fastifyMultipart = fastifyMultipart;
Object.assign(asSharedPlugin(fastifyMultipart, "bodywire"), { default: fastifyMultipart });

export type * from "./types.ts";
export { ajvFilePlugin, fastifyMultipart as default, fastifyMultipart as "module.exports", fastifyMultipart };

// Merges the options of the plugin, the route and the call, and translates them for the form pipeline.

import type { FastifyRequest } from "fastify";
import { checkRulesOption } from "../../forms/rules/options.ts";
import type { PartHeaders } from "../../multipart/read/part-head.ts";
import { describePart } from "../file-stream.ts";
import { DEFAULT_LIMITS, withDefaults } from "../form-limits.ts";
import { checkUploadOptions } from "../form-options.ts";
import type { FormSettings } from "../form-streams.ts";
import type { RequestOptions } from "./types.ts";

const DEFAULTS = { ...DEFAULT_LIMITS, parts: 1000 };
/** Files parsed ahead. Handlers read `fields` right after a small file, and expect the fields sent after it. */
const FILES_AHEAD = 4;

export function checkOptions(options: RequestOptions): void {
  withDefaults(options.limits, DEFAULTS);
  checkUploadOptions(options);
}

export function formSettings(
  request: FastifyRequest,
  plugin: RequestOptions,
  call: RequestOptions | undefined,
): FormSettings & { options: RequestOptions } {
  const route = request.routeOptions.config?.multipartOptions;
  const options = overlay(overlay(plugin, route), call);
  let limits = DEFAULTS;
  let hasFileSize = false;
  for (const level of [plugin, route, call]) {
    if (level?.limits) limits = withDefaults(level.limits, limits);
    hasFileSize ||= typeof level?.limits?.fileSize === "number";
  }
  return {
    contentType: request.headers["content-type"],
    options,
    limits,
    defaultFileSize: hasFileSize ? undefined : request.server.initialConfig.bodyLimit,
    rules: checkRulesOption(options.rules),
    policy: policyFor(options),
    filesAhead: FILES_AHEAD,
  };
}

/** An option that is undefined leaves the outer one in force, so that no call switches the rules off by accident. */
function overlay(outer: RequestOptions, inner: RequestOptions | undefined): RequestOptions {
  if (!inner) return outer;
  return { ...outer, ...Object.fromEntries(Object.entries(inner).filter(([, value]) => value !== undefined)) };
}

function policyFor({ isPartAFile }: RequestOptions): FormSettings["policy"] {
  if (!isPartAFile) return {};
  const inspect = (head: PartHeaders): void => {
    head.isFile = isPartAFile(head.name ?? undefined, describePart(head).mimetype, head.filename ?? undefined);
  };
  return { inspect, seesEveryField: true };
}

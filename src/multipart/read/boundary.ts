// The boundary parameter of a multipart Content-Type (RFC 2046 §5.1.1).

import { BodyError, quote } from "../../base/errors.ts";
import { parseParameters } from "../../headers/parameters.ts";

type MultipartType = { subtype: string; boundary: string };

/** What nearly every client writes. */
const USUAL_TYPE = /^multipart\/form-data; boundary=[\w-]+$/;
const USUAL_PREFIX_LENGTH = 30;
const MULTIPART = /^multipart\/[\w!#$&^.+-]+$/;
// The search relies on a boundary holding no line end.
const USABLE_BOUNDARY = /^[\t -\xff]+$/;

/** The type, or what is wrong with it. */
function readMultipartType(contentType: string): MultipartType | string {
  if (USUAL_TYPE.test(contentType)) return { subtype: "form-data", boundary: contentType.slice(USUAL_PREFIX_LENGTH) };
  const { value, parameters, fault } = parseParameters(contentType);
  if (!MULTIPART.test(value)) return "is not multipart";
  if (fault) return `has ${fault}`;
  const boundaries = parameters.filter(([name]) => name === "boundary").map(([, boundary]) => boundary);
  const boundary = boundaries[0];
  if (boundary === undefined) return "has no boundary; the client should let its HTTP library write this header";
  if (boundaries.some((other) => other !== boundary)) return "has two different boundaries";
  if (!USABLE_BOUNDARY.test(boundary)) return boundary ? "has an invalid boundary" : "has an empty boundary";
  return { subtype: value.slice(value.indexOf("/") + 1), boundary };
}

/** The boundary of a multipart Content-Type. Null if it is missing, empty or ambiguous, or the type is another. */
export function parseBoundary(contentType: string): string | null {
  const type = readMultipartType(contentType ?? "");
  return typeof type === "string" ? null : type.boundary;
}

/** A `boundary` that the caller gives wins over the header's. */
export function multipartType(contentType: string | undefined, boundary: string | undefined): MultipartType {
  if (boundary !== undefined) {
    const subtype = /^\s*multipart\/([^\s;]+)/i.exec(contentType ?? "")?.[1].toLowerCase() ?? "mixed";
    return { subtype, boundary: checkBoundary(boundary) };
  }
  if (contentType === undefined) {
    throw new BodyError("bad-content-type", "there is no Content-Type; for raw bytes, pass contentType or boundary");
  }
  const type = readMultipartType(contentType);
  if (typeof type !== "string") return type;
  throw new BodyError("bad-content-type", `the Content-Type ${quote(contentType)} ${type}`);
}

export function checkBoundary(boundary: string): string {
  if (typeof boundary === "string" && USABLE_BOUNDARY.test(boundary)) return boundary;
  throw new BodyError("bad-content-type", `${quote(String(boundary))} cannot be a boundary`);
}

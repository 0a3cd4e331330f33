// A body's Content-Type, and the boundary of a multipart one (RFC 2046 §5.1.1).

import { BodyError, quote } from "../../base/errors.ts";
import { parseParameters } from "../../headers/parameters.ts";

export interface ContentType {
  /** In lower case. Empty if the header was set twice, to types or charsets that disagree. */
  mediaType: string;
  charset?: string;
  boundary?: string;
  /** What is wrong with its parameters. */
  fault?: string;
}

/** What nearly every client writes. */
const USUAL_TYPE = /^multipart\/form-data; boundary=("?)([\w-]+)\1$/;
const MULTIPART = /^multipart\/[\w!#$&^.+-]+$/;
// The search relies on a boundary holding no line end.
const USABLE_BOUNDARY = /^[\t -\xff]+$/;
/** A quoted string, or else a comma before the boundary or before a second media type. Other commas are data. */
const COMMA =
  /("(?:\\.|[^"])*"?)|,\s*(?:(boundary\s*=)|((?:(?:multipart|application|text)|\s[a-z]+)\/[\w.+-]+)(?=\s*(?:[;,]|$)))/gi;

/** A header that was set twice, and joined by a comma, is read as one. */
export function readContentType(header: string): ContentType {
  const usual = USUAL_TYPE.exec(header);
  if (usual) return { mediaType: "multipart/form-data", boundary: usual[2] };
  // Each further media type becomes a parameter named "*".
  const joined = header.replace(COMMA, (_, quoted, boundary, type) => quoted ?? `;${boundary ?? `*=${type}`}`);
  const { value, parameters, fault } = parseParameters(joined);
  const valuesOf = (wanted: string): string[] => parameters.flatMap(([name, text]) => (name === wanted ? text : []));
  const [boundaries, charsets, types] = ["boundary", "charset", "*"].map(valuesOf);
  const agree = (texts: string[]): boolean => texts.every((text) => text.toLowerCase() === texts[0].toLowerCase());
  if (types.length > 0 && !(agree([value, ...types]) && agree(charsets))) {
    return { mediaType: "", fault: "two values that disagree" };
  }
  const boundariesDiffer = boundaries.some((other) => other !== boundaries[0]);
  return {
    mediaType: value,
    charset: charsets[0] || undefined,
    boundary: boundaries[0],
    fault: fault ?? (boundariesDiffer ? "two different boundaries" : undefined),
  };
}

/** Why the type cannot be read as multipart, if it cannot. */
function refusalOf({ mediaType, boundary, fault }: ContentType): string | undefined {
  if (!MULTIPART.test(mediaType) && (mediaType || !fault)) return "is not multipart";
  if (fault) return `has ${fault}`;
  if (boundary === undefined) return "has no boundary; the client should let its HTTP library write this header";
  return USABLE_BOUNDARY.test(boundary) ? undefined : `has an ${boundary ? "invalid" : "empty"} boundary`;
}

/** The boundary of a multipart Content-Type. Null if it is missing, empty or ambiguous, or the type is another. */
export function parseBoundary(contentType: string): string | null {
  const type = readContentType(contentType ?? "");
  return refusalOf(type) ? null : (type.boundary as string);
}

export interface MultipartType {
  /** Undefined if only a boundary is known. */
  subtype: string | undefined;
  boundary: string;
  charset: string | undefined;
}

/** A `boundary` that the caller gives wins over the header's. */
export function multipartType(contentType: string | undefined, boundary: string | undefined): MultipartType {
  const type = readContentType(contentType ?? "");
  if (boundary === undefined) {
    if (contentType === undefined) {
      throw new BodyError("bad-content-type", "there is no Content-Type; for raw bytes, pass contentType or boundary");
    }
    const refusal = refusalOf(type);
    if (refusal) throw new BodyError("bad-content-type", `the Content-Type ${quote(contentType)} ${refusal}`);
  }
  return {
    subtype: type.mediaType.startsWith("multipart/") ? type.mediaType.slice("multipart/".length) : undefined,
    boundary: boundary === undefined ? (type.boundary as string) : checkBoundary(boundary),
    charset: type.charset,
  };
}

export function checkBoundary(boundary: string): string {
  if (typeof boundary === "string" && USABLE_BOUNDARY.test(boundary)) return boundary;
  throw new BodyError("bad-content-type", `${quote(String(boundary))} cannot be a boundary`);
}

// Decides a file's type from its first bytes. The sender's claims, which are the declared type and the file name's
// extension, only ever choose among the types that those bytes allow.

import type { Bytes } from "../../base/bytes.ts";
import { decodeLatin1 } from "../../kernels/native.ts";
import { findBom } from "../../text/bom.ts";
import { decodeAs } from "../../text/charsets.ts";
import { cannotBeText } from "../binary-types.ts";
import { isScriptable, isXml, synonymsOf, typeOfExtension, usesContainer } from "./media-types.ts";
import { findSignature, hasBinaryByte, UNDECIDED } from "./signatures.ts";

/** The most of a file's start that is looked at. */
export const SNIFF_SIZE = 4100;

export interface Claims {
  mediaType: string | null;
  filename: string | null;
}

/**
 * `type` is set if the file is allowed. `signature` is the type that its first bytes show, for the error if it is not.
 */
export interface Verdict {
  type?: string;
  signature?: string;
}

const LONGEST_BOM = 4;

const BINARY = "application/octet-stream";
const HTML = "text/html";
const XHTML = "application/xhtml+xml";
const SVG = "image/svg+xml";
const XML = "text/xml";

const MEDIA = /^(?:image|audio|video|font)\//;
const MARKUP_START = /^\s*<\/?[a-z_!?]/i;
/** A claim may become the detected type and be served, and a browser reads "text/plain,text/html" as HTML. */
const ONE_MEDIA_TYPE = /^[\w!#$&^.+-]+\/[\w!#$&^.+-]+$/;
/** What may stand before a root element: blanks, a declaration, a comment, or a doctype with its inner subset. */
const PROLOG_ITEM = /\s+|<\?.*?\?>|<!--.*?-->|<!doctype[^[>]*(?:\[.*?\]\s*)?>/isy;
const ELEMENT = /<(?:[\w.-]+:)?([a-z_][\w.-]*)[\s/>]/iy;
const HTML_DOCTYPE = /<!doctype\s+html/i;
/** The elements by which the MIME Sniffing Standard knows HTML, and others that a fragment may start with. */
const HTML_ELEMENT =
  /^(?:html|head|script|iframe|h1|div|font|table|a|style|title|b|body|br|p|img|meta|link|form|object|embed)$/i;
/** In any XML document, a browser runs the scripts of elements in these namespaces. An entity could spell one. */
const MAY_HOLD_SCRIPT =
  /www\.w3\.org\/(?:1999\/xhtml|2000\/svg)|<\?xml-stylesheet|<!entity|\sxmlns[\w:.-]*\s*=\s*["'][^"']*&/i;

/**
 * `allowed` is a rule's list of types; undefined allows all. `isFinal` says that no more bytes will come. `detected` is
 * the answer of the user's `detectType`.
 */
export function decideType(
  start: Bytes,
  isFinal: boolean,
  claims: Claims,
  allowed: readonly string[] | undefined,
  detected?: string,
): Verdict | typeof UNDECIDED {
  const pick = (types: string[]): string | undefined => types.find((type) => isAllowed(type, allowed));
  // A detector reports plain XML even for SVG, so that answer is ignored and the markup is examined below.
  const signature =
    detected && !synonymsOf(detected).includes(XML) ? detected : findSignature(decodeLatin1(start), isFinal);
  if (signature === UNDECIDED) return UNDECIDED;
  // Fast path: for an image whose signature's type is allowed, the sender's claims do not matter.
  if (signature?.startsWith("image/") && isAllowed(signature, allowed)) return { type: signature };
  const claimed = claimedTypes(claims);
  if (signature) {
    const types = [...claimed.filter((type) => usesContainer(type, signature)), signature];
    return { type: pick(types.flatMap(synonymsOf)), signature };
  }

  // Or a claim such as `image/x+json` would get any text past a rule of `image/*`.
  const credible = claimed.filter((type) => !MEDIA.test(type) || allowed?.includes(type));
  const asText = credible.filter(mayBePlainText).flatMap(synonymsOf);
  const asXml = [...credible.filter((type) => isXml(type) && !isScriptable(type)), XML].flatMap(synonymsOf);
  const admitsAll = !allowed || allowed.includes("*/*");
  // Wait for enough bytes to hold any BOM, or part of one would be taken for text.
  const text = isFinal || start.length >= LONGEST_BOM ? textOf(start) : "";
  if (hasBinaryByte(text)) return { type: pick([BINARY]) };
  const isMarkup = MARKUP_START.test(text);
  if (!isFinal) return pick([BINARY, HTML, XHTML, SVG, ...asXml, ...(isMarkup ? [] : asText)]) ? UNDECIDED : {};
  if (!isMarkup) return { type: pick(asText) ?? (admitsAll ? "text/plain" : undefined) };

  const root = rootElementOf(text);
  // A long comment may hide the root element. Trusting the claim is safe then, as a rule must name SVG to admit it.
  const isRootHidden = !root && start.length === SNIFF_SIZE && !HTML_DOCTYPE.test(text);
  if (isRootHidden ? claimed.includes(SVG) : root?.toLowerCase() === "svg") return { type: pick([SVG]) };
  const isDeclaredXml = /^\s*<\?xml/.test(text) || claimed.some(isXml);
  if (!isDeclaredXml || HTML_DOCTYPE.test(text) || (root && HTML_ELEMENT.test(root) && !/^\s*<\?xml/.test(text))) {
    return { type: pick(claimed.includes(XHTML) ? [XHTML, HTML] : [HTML]) };
  }
  if (root === "html") return { type: pick([XHTML, HTML]) };
  // XML that might hold a script is treated like SVG: a rule must name its type, and a wildcard is not enough.
  const isHarmless = root !== undefined && !MAY_HOLD_SCRIPT.test(text);
  return { type: isHarmless || !allowed ? pick(asXml) : asXml.find((type) => allowed.includes(type)) };
}

function isAllowed(type: string, allowed: readonly string[] | undefined): boolean {
  if (!allowed || allowed.includes(type)) return true;
  const matches = (pattern: string): boolean =>
    pattern === "*/*" || (pattern.endsWith("/*") && type.startsWith(pattern.slice(0, -1)));
  return !isScriptable(type) && allowed.some(matches);
}

function claimedTypes({ mediaType, filename }: Claims): string[] {
  const byExtension = filename && typeOfExtension(filename);
  // Where Excel is installed, Windows browsers declare a CSV file as Excel's.
  const isExcel = mediaType === "application/vnd.ms-excel";
  const types = isExcel ? [byExtension, "text/csv", mediaType] : [mediaType, byExtension];
  return types.filter((type): type is string => ONE_MEDIA_TYPE.test(type ?? ""));
}

function mayBePlainText(type: string): boolean {
  return (
    !cannotBeText(type) && !isXml(type) && !usesContainer(type, "application/zip") && type !== "application/postscript"
  );
}

/** The start as characters, without a BOM. Only ASCII matters, so all but UTF-16 and UTF-32 is read as Latin-1. */
function textOf(start: Bytes): string {
  const bom = findBom(start);
  const rest = start.subarray(bom?.[1].length);
  return (bom && bom[0] !== "utf-8" ? decodeAs(rest, bom[0]) : undefined) ?? decodeLatin1(rest);
}

/** Without its namespace prefix. Undefined if the text ends first. */
function rootElementOf(text: string): string | undefined {
  let at = 0;
  for (PROLOG_ITEM.lastIndex = 0; PROLOG_ITEM.test(text); ) at = PROLOG_ITEM.lastIndex;
  ELEMENT.lastIndex = at;
  return ELEMENT.exec(text)?.[1];
}

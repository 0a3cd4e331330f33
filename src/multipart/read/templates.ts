// A sender writes the same head for each part, apart from the name, the filename and perhaps a length. A template is
// such a head with holes in those places, made from one that the general parser has accepted. The kernel compares later
// heads with it, and those that fit are not parsed again.
//
// Any head that fits must mean what the general parser would say. So a template is made only from a head in which no
// grammar finds anything unusual, and a hole takes only bytes that cannot end or extend the value that it stands for.

import * as Scan from "../../kernels/search/contract.ts";
import { encodeLatin1 } from "../../text/encode.ts";
import type { PartHeaders, PartType } from "./part-head.ts";

/** Holds nothing of the names in the head that it was made from, and never changes. */
export interface Template extends PartType {
  readonly pattern: Uint8Array;
  /** The pattern as a string, to compare. */
  readonly source: string;
  readonly isFile: boolean;
  /** Empty if the head has a filename of any kind, and otherwise null. */
  readonly filename: "" | null;
}

/** No line is folded, and none starts with a dash, which under another boundary might be a delimiter. */
const USUAL_HEAD = /^(?:\w[\w-]*:.*\r\n)+\r\n$/;
const USUAL_DISPOSITION = /^ *form-data(?: *; *(?:(?:[\w-]+|filename\*)=[\w!#-'*+.^`|~-]+|[\w-]+="[^"\\]*"))+;?$/i;
const HEADER = /^([\w-]+): *(.*)/gm;
/** The parameters whose spans a mark holds, in the order of its words. */
const HOLE_WORDS = ["name", "filename", "filename*"];
/** Holes whose content is not needed put their span in this word of the mark, which the kernel then overwrites. */
const UNREAD = Scan.HEAD_SIZE;

/** A hole is written as a NUL, which no header holds, and the hole's byte. */
function hole(word: number, byteClass: number): string {
  return `\0${String.fromCharCode((word << 4) | byteClass)}`;
}

/** Undefined if the head is unusual. */
function patternOf(head: string): string | undefined {
  const seen: string[] = [];
  let isUsual = USUAL_HEAD.test(head);
  const withHoles = head.replace(HEADER, (line, header: string, value: string) => {
    if (/^content-t(?:ype|ransfer-encoding)$/i.test(header) || !value) return line;
    const start = line.slice(0, -value.length);
    if (!/^content-disposition$/i.test(header)) return start + hole(UNREAD, Scan.IS_QUOTABLE);
    isUsual &&= seen.length === 0 && USUAL_DISPOSITION.test(value);
    return (
      start +
      value.replace(/([\w*-]+)=(?:"([^"]*)"|[^; ]*)/g, (whole, key: string, quoted?: string) => {
        const name = key.toLowerCase();
        isUsual &&= !seen.includes(name) && (quoted !== "" || name === "filename");
        seen.push(name);
        const word = HOLE_WORDS.includes(name) ? Scan.NAME + HOLE_WORDS.indexOf(name) : UNREAD;
        if (quoted === undefined) return `${key}=${hole(word, Scan.IS_TOKEN)}`;
        return quoted ? `${key}="${hole(word, Scan.IS_QUOTABLE)}"` : whole;
      })
    );
  });
  const pattern = `${withHoles}\0\0`.replace(/([^\0]*)\0(.)/gs, (_, literal: string, holeByte: string) => {
    isUsual &&= literal.length < 256;
    return String.fromCharCode(literal.length) + literal + holeByte;
  });
  isUsual &&= !(seen.includes("filename*") && /filename=""/i.test(head));
  return isUsual && seen.includes("name") && pattern.length <= Scan.PATTERN_SIZE ? pattern : undefined;
}

/** The templates of one grammar. All its parsers share them, so that a sender's next request is fast from its first part. */
export class Templates {
  /** Newest first. It is replaced and never modified, since marks refer to it by index. */
  list: readonly Template[] = [];

  /**
   * `text` is the head as sent, and `head` what the general parser made of it. Returns whether a template was added.
   */
  learn(text: string, head: PartHeaders): boolean {
    const source = patternOf(text);
    if (!source || this.list.some((known) => known.source === source)) return false;
    const pattern = encodeLatin1(source);
    const { mediaType, charset, transferEncoding, isFile } = head;
    const filename = head.filename === null ? null : "";
    const template: Template = { pattern, source, mediaType, charset, transferEncoding, isFile, filename };
    this.list = [template, ...this.list].slice(0, Scan.MOST_TEMPLATES);
    return true;
  }
}

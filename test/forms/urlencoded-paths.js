// Runs urlencoded input through the fast paths and through the general rules. The fuzzer uses it too.

import { FormLimits } from "../../build/lib/forms/limits.js";
import { FormParser } from "../../build/lib/forms/parser.js";
import { UrlencodedParser } from "../../build/lib/forms/urlencoded.js";
import { FastUrlencodedParser } from "../../build/lib/forms/urlencoded-fast.js";

export const URLENCODED_PIECES = [
  ..."a name = = & & & + % %2 %g1 %26 %3D %2B %25 %00 41 %C3%A9 %c3 %A9 %E6%B5%B7 %F0%9F%8C%8A %EF%BB%BF %EF%BF%BD".split(
    " ",
  ),
  "\xc3\xa9",
  "0123456789abcdefghij",
  "&_charset_=windows-1251&",
  "&_charset_=UTF-8&",
];

export function bothUrlencodedPaths(pieces, options, text) {
  return [FastUrlencodedParser, UrlencodedParser].map((Parser) => {
    const entries = [];
    const limits = new FormLimits(options);
    const form = new FormParser({ onField: (name, value) => entries.push([name, value]) }, limits, {});
    const parser = new Parser(form, limits, { invalid: "replace", ...text, isField: true });
    try {
      for (const piece of pieces) parser.write(piece);
      parser.end();
      return { entries };
    } catch (error) {
      if (error.name !== "BodyError") throw error;
      return { entries, error: { ...error, message: error.message } };
    }
  });
}

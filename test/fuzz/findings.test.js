// Inputs that once broke a parser or its oracle, as the fuzzer shrank them, with their right outcomes.

import { expect, it } from "vitest";
import { check } from "./engine.js";

it.each([
  [
    "a joined chunk's size line counts towards the limit",
    "chunked",
    "4\r\nfern\r\n007\r\nmosses!\r\n0\r\n\r\nGET /a",
    { maxHeaderSize: 3 },
    "limit",
  ],
  [
    "an unassigned 1xx status has no body, whatever llhttp makes of it",
    "http",
    "HTTP/1.1 108 \r\nContent-Length:3\r\ny:\r\n\r\nHTTP/1.1 100 \r\n\r\n",
    { isRequest: false, decode: false },
    "ok",
  ],
  [
    "a response without a body can be passed on, whatever its Transfer-Encoding",
    "http",
    "HTTP/1.1 304 \r\nTransfer-Encoding:chunked,chunked\r\n\r\nHTTP/1.1 304 \r\nTransfer-Encoding:\r\n\r\n",
    { isRequest: false, decode: false },
    "ok",
  ],
  [
    "a tab after chunked is a blank",
    "http",
    "HTTP/1.1 404 \r\nTransfer-Encoding:chunked\t\r\n\r\n0\r\n\r\n",
    { isRequest: false, decode: false },
    "ok",
  ],
  [
    "an empty item after chunked is no coding",
    "http",
    "HTTP/1.1 200 \r\nTransfer-Encoding:chunked,\r\n\r\n0\r\nX:\r\n\r\n",
    { isRequest: false, decode: false },
    "ok",
  ],
  [
    "a picture without a filename is a file to parseForm, and a field to parseMultipart",
    "multipart",
    "--b\r\nContent-Disposition:name=a\r\nContent-Type:image/png\r\n\r\nreeds\r\n--b\r\nContent-Disposition:name=b\r\n\r\n\r\n--b--",
    { boundary: "b", contentType: "multipart/mixed", maxFieldSize: 4 },
    "limit",
  ],
  [
    "a GB18030 sequence that a line's end cuts off is one U+FFFD",
    "text",
    "\xfb8\n",
    { way: "batches", charset: "gb18030", invalid: "replace", newline: "any" },
    "ok",
  ],
  [
    "a look-alike after a part's Content-Length is content to parseForm, and a fault in a mixed stream",
    "multipart",
    "--b\nContent-Disposition:name=a\nContent-Length:0\n\n\n--b=\n--b--",
    { boundary: "b", contentType: "multipart/mixed" },
    "malformed",
  ],
])("%s", async (_, name, input, options, outcome) => {
  const target = await import(`./targets/${name}.js`);
  for (let seed = 0; seed < 20; seed++) expect(await check(target, { input, options }, seed)).toBe(outcome);
});

// Small keep-alive messages, one to a read or pipelined. Each contender gives the start line, a list of headers and
// the body's bytes. No two messages in a row are alike, so nothing is gained by remembering the last head.

import { HTTPParser as Llhttp } from "node:_http_common";
import { ByteReader, readRequest, readResponse } from "bodywire";
import { HTTPParser } from "http-parser-js";
import { inChunks } from "../support.js";

const COUNT = 1000;

const idOf = (i) => Math.imul(i + 1, 0x9e3779b1) >>> 0;
const jsonOf = (i) => JSON.stringify({ id: idOf(i), name: "tide table", tags: ["june", "north"], done: i % 3 === 0 });
const withLength = (start, fields, body) => ({ start, fields: [...fields, `Content-Length: ${body.length}`], body });
const CURL_FIELDS = ["Host: example.test", "User-Agent: curl/8.5.0", "Accept: */*"];

const curlGet = (i) => ({ start: `GET /tables/${i} HTTP/1.1`, fields: CURL_FIELDS, body: "" });

const browserGet = (i) => ({
  start: `GET /tables/june?page=${i} HTTP/1.1`,
  fields: [
    "Host: example.test",
    "Connection: keep-alive",
    "User-Agent: Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/126.0.0.0 Safari/537.36",
    "Accept: text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,*/*;q=0.8",
    "Sec-Fetch-Site: same-origin",
    "Sec-Fetch-Mode: navigate",
    "Sec-Fetch-Dest: document",
    `Referer: https://example.test/tables/${i - 1}`,
    "Accept-Encoding: gzip, deflate, br",
    "Accept-Language: en-GB,en;q=0.9",
    `Cookie: session=${idOf(i).toString(16)}e2b04d5a8c6e; theme=dark`,
  ],
  body: "",
});

const curlPost = (i) =>
  withLength("POST /tables HTTP/1.1", [...CURL_FIELDS, "Content-Type: application/json"], jsonOf(i));

const proxiedPut = (i) =>
  withLength(
    `PUT /tables/${i} HTTP/1.1`,
    [
      "host: api.example.test",
      `x-request-id: ${idOf(i).toString(36)}`,
      `x-forwarded-for: 192.0.2.${i % 250}`,
      `authorization: Bearer ${idOf(i).toString(16).repeat(12)}`,
      "content-type: application/json; charset=utf-8",
    ],
    jsonOf(i).repeat(1 + (i % 7)),
  );

const chunkedPost = (i) => ({
  start: "POST /events HTTP/1.1",
  fields: ["Host: example.test", "User-Agent: Go-http-client/1.1", "Transfer-Encoding: chunked"],
  body: jsonOf(i),
  wire: `${jsonOf(i).length.toString(16)}\r\n${jsonOf(i)}\r\n0\r\n\r\n`,
});

const jsonAnswer = (i) =>
  withLength("HTTP/1.1 200 OK", ["Date: Mon, 01 Jun 2026 04:12:00 GMT", "Content-Type: application/json"], jsonOf(i));

const SENDERS = [curlGet, browserGet, curlPost, proxiedPut, chunkedPost];
const anyRequest = (i) => SENDERS[(idOf(i) >>> 16) % SENDERS.length](i);

/** The two peers share an interface, but for how they pass a head and a piece of a body. */
function runPeer(Parser, { isResponse, hasBodies }, reads, countHeaders) {
  const seen = { headers: 0, size: 0 };
  const parser = new Parser();
  parser.initialize(isResponse ? Parser.RESPONSE : Parser.REQUEST, {});
  parser[Parser.kOnHeadersComplete] = (first, _minor, headers) => {
    seen.headers += countHeaders(first, headers) / 2;
    return 0;
  };
  parser[Parser.kOnBody] = (bytes, _start, length = bytes.length) => {
    seen.size += length;
  };
  // Only this tells a caller that a body is whole, as the promise of `bytes()` does.
  if (hasBodies) parser[Parser.kOnMessageComplete] = () => {};
  for (const bytes of reads) parser.execute(bytes);
  parser.close();
  return seen;
}

function row(name, makeMessage, isPipelined = false) {
  const messages = Array.from({ length: COUNT }, (_, i) => makeMessage(i));
  const wires = messages.map(({ start, fields, body, wire = body }) =>
    Buffer.from([start, ...fields, "", wire].join("\r\n")),
  );
  const reads = isPipelined ? inChunks(Buffer.concat(wires)) : wires;
  const isResponse = messages[0].start.startsWith("HTTP/");
  const read = isResponse ? readResponse : readRequest;
  const kind = { isResponse, hasBodies: messages.some(({ body }) => body) };
  const sum = (count) => messages.reduce((total, message) => total + count(message), 0);
  return {
    name,
    expected: { headers: sum(({ fields }) => fields.length), size: sum(({ body }) => body.length) },
    targets: [{ atLeast: 1 }],
    contenders: {
      async bodywire() {
        const seen = { headers: 0, size: 0 };
        const connection = new ByteReader(reads);
        for (let message = await read(connection); message; message = await read(connection)) {
          seen.headers += message.rawHeaders.length;
          if (message.method !== "GET") seen.size += (await message.body.bytes()).length;
        }
        return seen;
      },
      llhttp: () => runPeer(Llhttp, kind, reads, (_major, headers) => headers.length),
      "http-parser-js": () => runPeer(HTTPParser, kind, reads, ({ headers }) => headers.length),
    },
  };
}

export function tables() {
  const rows = [
    row("GET, 3 headers", curlGet),
    row("GET, 11 headers", browserGet),
    row("POST of JSON", curlPost),
    row("POST in chunks", chunkedPost),
    row("200 with JSON", jsonAnswer),
    row("Five senders", anyRequest),
    row("POST of JSON, pipelined in 64 KiB reads", curlPost, true),
    row("Five senders, pipelined in 64 KiB reads", anyRequest, true),
  ];
  return [{ title: "Reading 1,000 keep-alive messages", unit: "µs", rows }];
}

// Each contender reads `{ chunks, boundary, contentType }` through its fastest documented API, and gives every
// field, as strings, to `sink.field` and every piece of a file to `sink.data`. These run in browsers too.

import { parseMultipart as remixParse } from "@remix-run/multipart-parser";
import { parseForm, parseMultipart } from "bodywire";
import * as multipasta from "multipasta";

export async function bodywireFiles({ chunks, contentType }, sink) {
  for await (const part of parseMultipart(chunks, { contentType })) {
    for await (const bytes of part) sink.data(bytes);
  }
}

export async function bodywireFields({ chunks, contentType }, sink) {
  for (const [name, value] of await parseForm(chunks, { contentType })) sink.field(name, value);
}

export async function bodywireForm({ chunks, contentType }, sink) {
  const onFile = async (part) => {
    for await (const bytes of part) sink.data(bytes);
  };
  for (const [name, value] of await parseForm(chunks, { contentType, onFile })) {
    if (typeof value === "string") sink.field(name, value);
  }
}

export const portablePeers = {
  remix({ chunks, boundary }, sink) {
    for (const part of remixParse(chunks, {
      boundary,
      maxFileSize: Infinity,
      maxTotalSize: Infinity,
      maxParts: Infinity,
    })) {
      if (part.isFile) for (const bytes of part.content) sink.data(bytes);
      else sink.field(part.name, part.text);
    }
  },

  multipasta({ chunks, contentType }, sink) {
    const parser = multipasta.make({
      headers: { "content-type": contentType },
      onField: (info, value) => sink.field(info.name, multipasta.decodeField(info, value)),
      onFile: () => (bytes) => bytes && sink.data(bytes),
      onError(error) {
        throw new Error(error._tag);
      },
      onDone() {},
    });
    for (const chunk of chunks) parser.write(chunk);
    parser.end();
  },

  /** It must have the whole body before it starts, so it is given that. Its files are opened only to be checked. */
  async "formData()"({ body, contentType }, sink) {
    for (const [name, value] of await new Response(body, { headers: { "content-type": contentType } }).formData()) {
      if (typeof value === "string") sink.field(name, value);
      else sink.data(sink.checks ? new Uint8Array(await value.arrayBuffer()) : { length: value.size });
    }
  },
};

/** Does the least that still needs every result. */
export class CountingSink {
  size = 0;

  field(name, value) {
    this.size += name.length + value.length;
  }

  data(bytes) {
    this.size += bytes.length;
  }
}

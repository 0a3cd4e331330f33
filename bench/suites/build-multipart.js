// From values in memory to the last byte of a form. Each contender gets them in the form that suits it best.

import { deepStrictEqual } from "node:assert";
import { randomBytes } from "node:crypto";
import { buildMultipart } from "bodywire";
import NodeFormData from "form-data";
import { drain } from "../support.js";

const fields = (count) => Array.from({ length: count }, (_, i) => ({ name: `field${i}`, body: `the value of ${i}` }));
const files = (count, size) =>
  Array.from({ length: count }, (_, i) => ({ name: "file", filename: `${i}.bin`, body: randomBytes(size) }));

function row(name, parts) {
  const contentSize = parts.reduce((sum, part) => sum + part.body.length, 0);
  // Made outside the timing, as making a File copies its bytes.
  const formData = new FormData();
  for (const { name, filename, body } of parts) formData.append(name, filename ? new File([body], filename) : body);

  function makeNodeForm() {
    const form = new NodeFormData();
    for (const { name, filename, body } of parts) form.append(name, body, filename);
    return form;
  }

  function streamNodeForm() {
    let size = 0;
    return new Promise((resolve) => {
      const form = makeNodeForm().on("end", () => resolve(size));
      form.on("data", (piece) => {
        size += Buffer.byteLength(piece);
      });
      form.resume();
    });
  }

  // Boundaries differ in length, so the timed runs can only check that nothing is missing.
  const isWhole = (size) => size > contentSize + 60 * parts.length;
  return {
    name,
    expected: true,
    contenders: {
      bodywire: async () => isWhole(await drain(buildMultipart(parts).body)),
      "Response(FormData)": async () => isWhole(await drain(new Response(formData).body)),
      "form-data stream": async () => isWhole(await streamNodeForm()),
      "form-data getBuffer": () => isWhole(makeNodeForm().getBuffer().length),
    },
    async verify(contender) {
      if (contender !== "bodywire") return;
      const { contentType, body } = buildMultipart(parts);
      const read = await new Response(body.stream(), { headers: { "Content-Type": contentType } }).formData();
      const contents = await Promise.all([...read.values()].map((value) => new Response(value).arrayBuffer()));
      deepStrictEqual(
        contents.map((content) => Buffer.from(content)),
        parts.map((part) => Buffer.from(part.body)),
      );
    },
  };
}

export function tables() {
  const rows = [
    row("5 fields", fields(5)),
    row("500 fields", fields(500)),
    row("100 × 500-byte files", files(100, 500)),
    row("100 × 2 KiB files", files(100, 2048)),
    row("100 × 10 KiB files", files(100, 10240)),
    row("One 8 MiB file", files(1, 8 << 20)),
  ];
  return [{ title: "Building a form", unit: "µs", rows }];
}

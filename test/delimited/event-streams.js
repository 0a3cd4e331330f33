// Event streams to compare parsers on, as byte strings.

import fc from "fast-check";

const value = fc
  .array(
    fc.constantFrom(
      "a",
      "7",
      " ",
      ":",
      "\0",
      "data",
      "\xc3\xa9",
      "\xf0\x9f\x8c\x8a",
      "\xff",
      "\xe2\x82",
      "\xef\xbb\xbf",
    ),
    {
      maxLength: 3,
    },
  )
  .map((pieces) => pieces.join(""));
const name = fc.constantFrom("data", "data", "data", "event", "id", "retry", "", "Data", "dat", "data ", "idle", " id");
const field = fc.tuple(name, fc.constantFrom(":", ": ", ": ", ""), value).map((pieces) => pieces.join(""));
const line = fc.tuple(fc.oneof(field, field, fc.constant("")), fc.constantFrom("\n", "\r\n", "\r"));

export const eventStream = fc
  .tuple(
    fc.constantFrom("", "", "\xef\xbb\xbf"),
    fc.array(line, { maxLength: 40, size: "max" }),
    fc.oneof(field, value),
  )
  .map(([bom, lines, cut]) => bom + lines.flat().join("") + cut);

// Makes up senders for the property tests and the fuzzer. `random` is the fuzzer's.

const ODD_PIECES = [
  ...["%22", "%", "%41", "\\", '\\"', "\\ ", '"', ";", " ", "\t", "=", ",", "'", "*", "../", "[0]", "\x7f"],
  ...["\xc3\xa9", "\xe6\xb5\xb7", "\xe9", "; filename=x", " name=y", "=?utf-8?Q?=C3=A9?=", "_charset_"],
];
const TYPES = [
  "text/plain",
  "text/plain; charset=utf-8",
  "Text/Plain;charset=ISO-8859-1",
  "text/plain; charset=utf-16le",
  "application/json",
  "application/octet-stream",
  "image/png",
  "a/b;\r\n c=d",
];

/** A sender keeps one shape of head. It is a function from a part's size to the header lines of its next part. */
export function sender(random) {
  const spell = random.pick(
    (name) => name,
    (name) => name,
    (name) => name.toLowerCase(),
    (name) => name.toUpperCase(),
  );
  const [quote, colon, semicolon] = [
    random.pick('"', '"', ""),
    random.pick(": ", ": ", ":"),
    random.pick("; ", "; ", ";"),
  ];
  const word = () => (random.oneIn(8) ? random.repeat(3, () => random.pick(...ODD_PIECES)) : `n${random.size(999)}`);
  const parameter = (key) => () => `${key}=${quote}${word()}${quote}`;
  const shuffled = (items) =>
    items
      .flatMap((item) => (item ? [[random.below(9), item]] : []))
      .sort(([a], [b]) => a - b)
      .map(([, item]) => item);
  const charset = random.pick("utf-8''", "UTF-8'en'", "latin1''", "''", "");
  const parameters = shuffled([
    !random.oneIn(20) && parameter("name"),
    random.oneIn(3) && parameter("filename"),
    random.oneIn(6) && (() => `filename*=${charset}${word()}`),
    random.oneIn(20) && (() => `filename*0=${word()}; filename*1*=%41`),
    random.oneIn(8) && parameter(random.pick("size", "name", "x-name")),
  ]);
  const disposition = random.oneIn(20) ? random.pick("attachment", "Form-Data") : "form-data";
  const [type, encoding] = [random.pick(...TYPES), random.pick("8bit", "binary", "base64", "quoted-printable")];
  const headers = shuffled([
    !random.oneIn(20) && [
      "Content-Disposition",
      () => [disposition, ...parameters.map((make) => make())].join(semicolon),
    ],
    random.oneIn(2) && ["Content-Type", () => type],
    random.oneIn(4) && ["Content-Transfer-Encoding", () => encoding],
    random.oneIn(3) && ["Content-Length", (size) => size + (random.oneIn(8) ? -1 : 0)],
    random.oneIn(8) && ["Content-ID", word],
  ]);
  return (size) => headers.map(([name, value]) => `${spell(name)}${colon}${value(size)}`);
}

// The bodies that multipart parsers are measured on. Nothing here needs Node, so browsers run it too.

export const BROWSER_BOUNDARY = "----WebKitFormBoundaryq7ZtR2mVxK9cLd4A";
export const FILE_SIZE = 8 << 20;

const encode = (text) => new TextEncoder().encode(text);

/** Gives 32-bit numbers (xorshift), the same on every run. */
export function seeded(seed) {
  let state = seed;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return state >>> 0;
  };
}

export function randomFile(size, seed = 1) {
  const next = seeded(Math.imul(seed, 0x9e3779b1));
  return new Uint8Array(new Uint32Array(size >> 2).map(next).buffer);
}

/** `size` bytes of what `nextPiece(random)` gives. */
export function fileOf(size, nextPiece) {
  const next = seeded(88172645);
  const pieces = [];
  for (let length = 0; length < size; length += pieces.at(-1).length) pieces.push(nextPiece(next));
  return encode(pieces.join("")).slice(0, size);
}

const WORDS = "the tide came over north pier and left a line of reed on wet sand by morning while gulls waited".split(
  " ",
);
const word = (next) => WORDS[next() % WORDS.length];
const two = (value) => String(value).padStart(2, "0");

export function csvFile(size) {
  return fileOf(size, (next) => {
    const date = `20${two(next() % 30)}-${two(1 + (next() % 12))}-${two(1 + (next() % 28))}`;
    return `${next() % 1e6},${date},${word(next)} ${word(next)},${(next() % 2e4) / 100 - 100},${word(next)}\r\n`;
  });
}

export const proseFile = (size) => fileOf(size, (next) => word(next) + (next() % 12 === 0 ? ".\n" : " "));

export const repeatedFile = (size, unit) => fileOf(size, () => unit.repeat(4096));

/** Copies of the delimiter in which the byte at `pickIndex(random, length)` differs. */
export function nearCopiesFile(size, pickIndex) {
  const delimiter = `\r\n--${BROWSER_BOUNDARY}`;
  return fileOf(size, (next) => {
    const at = pickIndex(next, delimiter.length);
    return `${delimiter.slice(0, at)}#${delimiter.slice(at + 1)}`;
  });
}

/** One value in 25, and one name in 100, is not ASCII. */
export function shortFields(count) {
  const next = seeded(2463534242);
  return Array.from({ length: count }, (_, i) => [
    `${i % 100 === 99 ? "größe" : word(next)}_${i}`,
    i % 25 === 24 ? `crème brûlée ${i}` : `${word(next)} ${word(next)} ${next() % 1e4}`,
  ]);
}

const JAPANESE_WORDS = "潮が 北の 桟橋を 越えて 濡れた 砂に 葦の 線を 残した 朝まで カモメは 待っていた".split(" ");

/** Sentences of 2 to 12 words, some 20 to 110 bytes. */
export function japaneseFields(count) {
  const next = seeded(521288629);
  const sentence = () => Array.from({ length: 2 + (next() % 11) }, () => JAPANESE_WORDS[next() % 12]).join("");
  return Array.from({ length: count }, (_, i) => [`${word(next)}_${i}`, `${sentence()}。`]);
}

const quotedUnlessToken = (text) => (/^[\w.-]+$/.test(text) ? text : `"${text}"`);
const disposition = (name, filename) => `form-data; name="${name}"${filename ? `; filename="${filename}"` : ""}`;
const FILE_TYPE = "application/octet-stream";

/** How each client writes its boundary, and the header lines of a part. `filename` is undefined for a field. */
export const SENDERS = {
  browser: {
    boundary: BROWSER_BOUNDARY,
    head: (name, filename) => [
      `Content-Disposition: ${disposition(name, filename)}`,
      ...(filename ? [`Content-Type: ${FILE_TYPE}`] : []),
    ],
  },
  ".NET": {
    boundary: "5f0c9a1e-7b3d-4e62-a8c4-d91f27e6b035",
    head: (name, filename) => [
      `Content-Type: ${filename ? FILE_TYPE : "text/plain; charset=utf-8"}`,
      `Content-Disposition: form-data; name=${quotedUnlessToken(name)}` +
        (filename ? `; filename=${filename}; filename*=utf-8''${filename}` : ""),
    ],
  },
  OkHttp: {
    boundary: "c2a7e4d0-19f8-4b56-93ae-60d5b8f17c42",
    head: (name, filename, size) => [...SENDERS.browser.head(name, filename), `Content-Length: ${size}`],
  },
  Dart: {
    boundary: "dart-http-boundary-Vq3.xK+9mT_c7LwZr0-bN5yHs8JdE1fGu4oPa6iQk2XeRtY+vBn",
    head: (name, filename) => [
      ...(filename ? [`content-type: ${FILE_TYPE}`] : []),
      `content-disposition: ${disposition(name, filename)}`,
    ],
  },
  Apache: {
    boundary: "Hn4x_Tq8LzW0cVb-7RkYs2Mf9JpAe5Gd",
    head: (name, filename) => [
      `Content-Disposition: ${disposition(name, filename)}`,
      `Content-Type: ${filename ? FILE_TYPE : "text/plain; charset=UTF-8"}`,
      `Content-Transfer-Encoding: ${filename ? "binary" : "8bit"}`,
    ],
  },
};

/** A form as `sender` writes it. A value is a string or a file's bytes. */
export function encodeForm(entries, givenBoundary, sender = SENDERS.browser) {
  const boundary = givenBoundary ?? sender.boundary;
  const pieces = entries.flatMap(([name, value]) => {
    const isField = typeof value === "string";
    const content = isField ? encode(value) : value;
    const head = sender.head(name, isField ? undefined : `${name}.bin`, content.length).join("\r\n");
    return [encode(`--${boundary}\r\n${head}\r\n\r\n`), content, encode("\r\n")];
  });
  pieces.push(encode(`--${boundary}--\r\n`));
  const body = new Uint8Array(pieces.reduce((size, piece) => size + piece.length, 0));
  pieces.reduce((at, piece) => {
    body.set(piece, at);
    return at + piece.length;
  }, 0);
  return { body, boundary, contentType: `multipart/form-data; boundary=${boundary}` };
}

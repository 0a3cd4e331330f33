// Each contender loads its library through `load`, and gives the first field's value.

const BOUNDARY = "----WebKitFormBoundary7MA4YWxkTrZu0gW";
const CONTENT_TYPE = `multipart/form-data; boundary=${BOUNDARY}`;
const VALUE = "high tide";
const part = (name) => `--${BOUNDARY}\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${VALUE}\r\n`;
const body = Buffer.from(`${["a", "b", "c", "d", "e"].map(part).join("")}--${BOUNDARY}--\r\n`);
const headers = { "content-type": CONTENT_TYPE, "content-length": String(body.length) };

const mainOf = (exported) => exported.default ?? exported;

const withBusboy = (name) => async (load) => {
  const parser = mainOf(await load(name))({ headers });
  return new Promise((resolve) => parser.once("field", (_name, value) => resolve(value)).end(body));
};

const withMulter = (name) => async (load) => {
  const middleware = mainOf(await load(name))().none();
  const { Readable } = require("node:stream");
  const request = Object.assign(Readable.from([body]), { headers });
  await new Promise((resolve, reject) =>
    middleware(request, undefined, (error) => (error ? reject(error) : resolve())),
  );
  return request.body.a;
};

/** Only the time to load counts here. Making a middleware shows that it did load. */
const loadingMulter = (name) => async (load) => (mainOf(await load(name))().none().length === 3 ? VALUE : undefined);

const contenders = {
  busboy: withBusboy("busboy"),
  "bodywire/busboy": withBusboy("bodywire/busboy"),
  async parseMultipart(load) {
    const { parseMultipart } = await load("bodywire");
    return (await parseMultipart(body, { contentType: CONTENT_TYPE }).next()).value.text();
  },
  multer: withMulter("multer"),
  "bodywire/express": withMulter("bodywire/express"),
  "multer, loading alone": loadingMulter("multer"),
  "bodywire/express, loading alone": loadingMulter("bodywire/express"),
};

/** Prints the milliseconds that a contender takes in this process. */
exports.time = async (name, load) => {
  const start = process.hrtime.bigint();
  const value = await contenders[name](load);
  const taken = Number(process.hrtime.bigint() - start) / 1e6;
  if (value !== VALUE) throw new Error(`${name} gave ${value}`);
  console.log(taken);
};

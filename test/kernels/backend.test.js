import { execFileSync } from "node:child_process";
import { getBackend, setBackend } from "bodywire";
import { expect, it } from "vitest";

it("uses Wasm unless told otherwise", () => {
  expect(getBackend()).toBe("wasm");
  setBackend("js");
  expect(getBackend()).toBe("js");
  setBackend("auto");
  expect(getBackend()).toBe("wasm");
  expect(() => setBackend("native")).toThrow(TypeError);
});

const refusing = (name, error) => `WebAssembly.${name} = class { constructor() { throw new ${error}("refused"); } };`;

it.each([
  ["missing", ["--jitless"], ""],
  ["forbidden", [], refusing("Module", "WebAssembly.CompileError")],
  ["out of memory", [], refusing("Instance", "RangeError")],
  ["missing, as is Buffer", [], "delete globalThis.WebAssembly; delete globalThis.Buffer;"],
])("falls back to JS where Wasm is %s", (_, flags, setup) => {
  const script = `${setup}
    const { getBackend, parseForm, setBackend } = await import("bodywire");
    const body = '--b\\r\\nContent-Disposition: form-data; name="größe"\\r\\n\\r\\n9\\r\\n--b--';
    const form = await parseForm(body, { boundary: "b" });
    let refusal;
    try { setBackend("wasm"); } catch (error) { refusal = error.message; }
    console.log(JSON.stringify([getBackend(), [...form], refusal]));`;
  const output = execFileSync(process.execPath, [...flags, "--input-type=module", "-e", script], { stdio: "pipe" });
  expect(JSON.parse(output)).toEqual(["js", [["größe", "9"]], expect.stringContaining("unavailable")]);
});

it("compiles a module for each family used, and carries on in JS once one is refused", () => {
  const script = `
    let attempts = 0;
    WebAssembly.Instance = class extends WebAssembly.Instance {
      constructor(...args) {
        if (++attempts > 1) throw new RangeError("refused");
        super(...args);
      }
    };
    const { decodeChunked, getBackend, inflateSync } = await import("bodywire");
    const { gzipSync } = await import("node:zlib");
    const log = [getBackend(), attempts];
    log.push(new TextDecoder().decode(inflateSync(gzipSync("a"))), attempts);
    log.push(await decodeChunked("1\\r\\nb\\r\\n0\\r\\n\\r\\n").text(), attempts, getBackend());
    console.log(JSON.stringify(log));`;
  const output = execFileSync(process.execPath, ["--input-type=module", "-e", script]);
  expect(JSON.parse(output)).toEqual(["wasm", 1, "a", 2, "b", 2, "js"]);
});

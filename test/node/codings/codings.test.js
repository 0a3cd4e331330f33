// @slow: it compresses a bomb, and starts a process.

import { execFileSync } from "node:child_process";
import zlib from "node:zlib";
import { decodeZstd } from "bodywire/node";
import { describe, expect, it, onTestFinished } from "vitest";
import { failureOf, manualSource } from "../../support/index.js";
import { declareBrotliCases } from "./brotli-cases.js";

describe("decodeBrotli", () => declareBrotliCases(it));

it("decodeZstd says which Node it needs, and releases its source, where node:zlib has no zstd", async () => {
  const descriptor = Object.getOwnPropertyDescriptor(zlib, "createZstdDecompress");
  if (descriptor) onTestFinished(() => void Object.defineProperty(zlib, "createZstdDecompress", descriptor));
  delete zlib.createZstdDecompress;
  const source = manualSource();
  const error = await failureOf(decodeZstd(source.stream).read());
  expect([error.code, error.status, source.cancelled]).toEqual(["unsupported", 415, true]);
  expect(error.message).toContain("Node 22.15");
});

it("loads node:zlib only at the first read", () => {
  const program = `
    const { decodeBrotli } = await import("bodywire/node");
    const isLoaded = () => process.moduleLoadList.includes("NativeModule zlib");
    const reader = decodeBrotli(Uint8Array.of(0x3b));
    console.log(isLoaded(), await reader.read(), isLoaded());`;
  const output = execFileSync(process.execPath, ["--input-type=module", "-e", program], { encoding: "utf8" });
  expect(output).toBe("false null true\n");
});

// Run by test/frameworks/codings.test.js, under the releases of Node that have zstd.

import { describe, it } from "node:test";
import { declareBrotliCases } from "./brotli-cases.js";
import { declareZstdCases } from "./zstd-cases.js";

describe("decodeBrotli", () => declareBrotliCases(it));
describe("decodeZstd", () => declareZstdCases(it));

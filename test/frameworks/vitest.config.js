import { defineConfig } from "vitest/config";
import platforms from "../platforms/vitest.config.js";

export default defineConfig({ test: { ...platforms.test, include: ["test/frameworks/*.test.js"] } });

// Vitest's global setup for tests on the source, which need only the Wasm modules and their loader built.

import { buildKernels } from "./kernels.js";
import { buildVendor } from "./vendor.js";

export default async function setup(project) {
  await Promise.all([buildKernels(), buildVendor()]);
  project.onTestsRerun(buildKernels);
}

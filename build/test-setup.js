// Vitest's global setup for tests on the source, which need only the Wasm modules built.

import { buildKernels } from "./kernels.js";

export default async function setup(project) {
  await buildKernels();
  project.onTestsRerun(buildKernels);
}

// The kernels that the multipart and form parsers need only for an encoded request or part. Import this file as
// "#platform/kernels/for-parts", which in a bundle for browsers stands for for-parts.browser.ts.

export { base64Kernel as partBase64Kernel } from "./base64/index.ts";
export { inflateKernel as partInflateKernel } from "./inflate/index.ts";

/** One of Node's modules, without an import that bundlers would have to resolve. Undefined where there is none. */
export function nodeModule<Module>(name: string): Module | undefined {
  const { process } = globalThis;
  // Next.js's edge runtime has no `versions`, and has a `getBuiltinModule` that throws.
  return process?.versions?.node ? (process.getBuiltinModule?.(name) as Module | undefined) : undefined;
}

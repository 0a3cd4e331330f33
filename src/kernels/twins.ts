// Chooses between a Wasm kernel and its JS twin. A stage asks once, when it is made, and keeps that kernel.

/** `failure` is set once a module could not be instantiated. No other is tried then, as a CSP reports each attempt. */
export const backend: { jsChosen: boolean; failure?: { cause: unknown } } = { jsChosen: false };

/** Makes the getter of a kernel. Each twin is made on first use. Mark the call pure, so that bundlers can drop it. */
export function twins<Kernel>(makeWasm: () => Kernel, makeJs: () => Kernel): () => Kernel {
  let wasm: Kernel | undefined;
  let js: Kernel | undefined;
  return () => {
    if (!backend.jsChosen) {
      try {
        if (!backend.failure) wasm ??= makeWasm();
      } catch (cause) {
        backend.failure = { cause };
      }
      if (wasm) return wasm;
    }
    js ??= makeJs();
    return js;
  };
}

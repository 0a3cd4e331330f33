// Chooses between a Wasm kernel and its JS twin. A stage asks once, when it is made, and keeps that kernel.

/** The choice is kept on `globalThis`, so that it holds for both module formats when a process loads both. */
const JS_CHOSEN = /* @__PURE__ */ Symbol.for("bodywire.jsChosen");

export const backend: {
  /** This copy's own record of the choice, for runtimes that freeze `globalThis`. */
  jsChosen?: boolean;
  /** Set once a module could not be instantiated. No other is tried then, as a CSP reports each attempt. */
  failure?: { cause: unknown };
} = {};

export function chooseJs(isChosen: boolean): void {
  backend.jsChosen = isChosen;
  Reflect.set(globalThis, JS_CHOSEN, isChosen);
}

export function isJsChosen(): boolean {
  return (globalThis as { [JS_CHOSEN]?: boolean })[JS_CHOSEN] ?? backend.jsChosen ?? false;
}

/** Makes a getter that calls `make` on first use, and keeps the result. */
export function once<Kernel>(make: () => Kernel): () => Kernel {
  let kernel: Kernel | undefined;
  return () => {
    kernel ??= make();
    return kernel;
  };
}

/** Makes the getter of a kernel. Each twin is made on first use. Mark the call pure, so that bundlers can drop it. */
export function twins<Kernel>(makeWasm: () => Kernel, makeJs: () => Kernel): () => Kernel {
  const js = once(makeJs);
  let wasm: Kernel | undefined;
  return () => {
    if (isJsChosen()) return js();
    try {
      if (!backend.failure) wasm ??= makeWasm();
    } catch (cause) {
      backend.failure = { cause };
    }
    return wasm ?? js();
  };
}

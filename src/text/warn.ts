import { FOR_BROWSERS } from "../kernels/platform.ts";

/** The codes of the warnings that have been given. */
export const warned = /* @__PURE__ */ new Set<string>();

/** Gives each `code` once for the process. The message goes to a log, so it must hold none of the sender's text. */
export function warnOnce(code: string, message: string): void {
  if (warned.has(code)) return;
  warned.add(code);
  const text = `bodywire: ${message}`;
  if (!FOR_BROWSERS && globalThis.process?.emitWarning) globalThis.process.emitWarning(text, { code });
  else console.warn(text);
}

/** The codes of the warnings that have been given. */
export const warned = /* @__PURE__ */ new Set<string>();

/** Gives each `code` once for the process. The message goes to a log, so it must hold none of the sender's text. */
export function warnOnce(code: string, message: string): void {
  if (warned.has(code)) return;
  warned.add(code);
  const { process } = globalThis as { process?: { emitWarning?(message: string, options: { code: string }): void } };
  if (process?.emitWarning) process.emitWarning(`bodywire: ${message}`, { code });
  else console.warn(`bodywire: ${message}`);
}

// A progress bar on stderr, for work that takes a while. It shows only on a terminal.

const REDRAW_MS = 100;
const BAR_WIDTH = 20;

export function formatSize(bytes) {
  const power = Math.min(Math.floor(Math.log2(bytes || 1) / 10), 3);
  return power === 0 ? `${bytes} B` : `${(bytes / 1024 ** power).toFixed(1)} ${"KMG"[power - 1]}iB`;
}

export function progressLine(label) {
  let drawnAt = -Infinity;
  let isShown = false;
  return {
    /** `total` is null, NaN or 0 when unknown. `note` goes last, and is cut so that the line does not wrap. */
    update(done, total, note = "") {
      if (!process.stderr.isTTY || performance.now() - drawnAt < REDRAW_MS) return;
      drawnAt = performance.now();
      isShown = true;
      const share = Math.min(done / total, 1);
      const bar = `[${"#".repeat(total ? share * BAR_WIDTH : 0).padEnd(BAR_WIDTH)}] ${Math.floor(100 * share)}%`;
      const amount = total ? `${bar} ${formatSize(done)} of ${formatSize(total)}` : formatSize(done);
      process.stderr.write(`\r${`${label} ${amount} ${note}`.slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`);
    },
    clear() {
      if (isShown) process.stderr.write("\r\x1b[K");
      isShown = false;
    },
  };
}

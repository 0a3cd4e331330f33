import type { Feed } from "../feed.ts";

/** For a source that can be opened many times. Calls `open` at the first poll, and again after each restart. */
export function restartableFeed(open: () => Feed): Feed {
  let current: Feed | undefined;
  return {
    poll(waiter) {
      current ??= open();
      return current.poll(waiter);
    },
    release(reason, unread) {
      const released = current;
      current = undefined;
      return released?.release(reason, unread);
    },
    restart() {
      void this.release();
      return true;
    },
  };
}

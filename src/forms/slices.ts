// Nesting ten thousand deep names takes a third of a second, so the entries for a schema are nested in slices.

import { giveWay, isOverdue } from "../reader/event-loop.ts";

/** How much is nested between two looks at the clock. Work is counted in the characters of names. */
const WORK_PER_CHECK = 4096;
/** What an entry costs beside its name. */
const ENTRY_WORK = 16;

/** Calls `add` for each entry, and lets the event loop turn now and then. */
export async function addInSlices(
  entries: Iterable<[string, unknown]>,
  add: (name: string, value: unknown) => void,
): Promise<void> {
  let work = 0;
  for (const [name, value] of entries) {
    add(name, value);
    work += name.length + ENTRY_WORK;
    if (work < WORK_PER_CHECK) continue;
    work = 0;
    if (isOverdue()) await giveWay();
  }
}

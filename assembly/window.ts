// The input window of a scanning kernel; each module has its own. The caller fills it before each call, and nothing
// in it is expected to survive from one call to the next.

export const WINDOW_SIZE: usize = 65536;
/** Vector loads may run this far past the bytes in use. They find stale bytes there, which must be ignored. */
const WINDOW_SLACK: usize = 512;

export const WINDOW: usize = memory.data(<i32>(WINDOW_SIZE + WINDOW_SLACK), 64);

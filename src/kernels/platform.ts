/**
 * True only in the modules that bundlers take for a page, from which the build then drops the code behind a check.
 * Use it for what only a server can reach, and for speed that a page has no use for. It never changes a page's results.
 */
export const FOR_BROWSERS: boolean = false;

// The matrix replaces this file where a tool finds the app's modules in another way.
export const scanned = { dir: new URL('app', import.meta.url) };

/** Never run. It makes advice too long for V8 to inline, as rare branches do in real advice. */
export const LONG_BRANCH = `if (tally.entered < 0) { ${'tally.enter(tally.method, tally.sum);'.repeat(40)} }`;

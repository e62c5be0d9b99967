// Skips the released tests that no longer apply. Beside this file, each release has a map from a test's full title to
// the reason. It may list only a test that asserted a wrong result, a refusal that has since become a feature, or the
// message or warning of a check that is gone.
import { appendFileSync, readFileSync } from 'node:fs';

const excuses = JSON.parse(readFileSync(new URL(`${process.env.HEDDLE_RELEASE}.json`, import.meta.url), 'utf8'));

export const mochaHooks = {
  beforeEach() {
    const title = this.currentTest.fullTitle();
    if (!Object.hasOwn(excuses, title)) return;
    // In a file, since the tests may be spread over several processes.
    appendFileSync(process.env.HEDDLE_USED_EXCUSES, `${JSON.stringify(title)}\n`);
    this.skip();
  },
};

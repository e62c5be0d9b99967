// Skips the released tests that no longer apply. superseded.json maps a test's full title to the reason, and may list
// only a test that asserted a wrong result, or a refusal that has since become a feature.
import { readFileSync } from 'node:fs';

const PIN_INTERNALS = [
  // Paths in dist.
  'the heddle command is not loaded, nor are its libraries, by an import of the package',
  // The closed list of the config's option names, which its expected message spells out.
  'the faults of a boot come together, from the config, the definitions, the fields and the advice, and start nothing',
];
const superseded = JSON.parse(readFileSync(new URL('superseded.json', import.meta.url), 'utf8'));
const skipped = new Set([...PIN_INTERNALS, ...Object.keys(superseded)]);
const unseen = new Set(skipped);

export const mochaHooks = {
  beforeEach() {
    const title = this.currentTest.fullTitle();
    unseen.delete(title);
    if (skipped.has(title)) this.skip();
  },
  afterAll() {
    const ranAll = process.env.HEDDLE_ALL_RELEASED_TESTS && process.env.HEDDLE_TEST_POSTGRES;
    if (ranAll && unseen.size > 0) throw new Error(`No released test has the title: ${[...unseen].join('; ')}`);
  },
};

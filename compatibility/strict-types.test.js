import assert from 'node:assert/strict';
import { AWKWARD_APP } from './mistakes/awkward-app.js';
import { marked, reported } from './mistakes/marks.js';
import { randomApp } from './mistakes/random-app.js';
import { project, TSC_5, TSC_7 } from './support.js';

describe('heddle types --strict', () => {
  const apps = { 'an awkward app': AWKWARD_APP, 'random app 2': randomApp(2), 'random app 3': randomApp(3, 60) };
  for (const [name, files] of Object.entries(apps)) {
    it(`has TypeScript 7 and 5.9 find just the mistakes in ${name}, in both dialects`, () => {
      const { fail } = project({ files, empty: true });
      assert.match(fail('heddle types --strict'), /Wrote heddle-env/);
      for (const command of [TSC_7, TSC_5].flatMap((tsc) => [tsc, `${tsc} --experimentalDecorators`])) {
        assert.deepEqual(reported(fail(`${command} --noEmit`)), marked(files), command);
      }
    });
  }
});

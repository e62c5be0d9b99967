import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { root, scratch } from '../support/paths.js';

const { isSameTest } = await import(pathToFileURL(join(root, 'scripts/same-test.mjs')).href);

describe('a test file is left out as a repeat', () => {
  const files = {
    'a/x.test.js': `import { y } from '../y.js'; import '../support/paths.js';`,
    'y.js': `export const y = () => import("./z.js");`,
    'z.js': `import './y.js';`,
    'support/paths.js': `export const root = import.meta.url;`,
  };
  const isRepeat = (one, other) => isSameTest('a/x.test.js', scratch(one), scratch(other));

  it('if only files that it does not import differ', () => {
    expect(isRepeat(files, { ...files, 'a/other.test.js': '' })).to.equal(true);
  });

  for (const [path, text] of Object.entries(files)) {
    it(`but not if ${path} differs or is missing`, () => {
      const { [path]: _, ...rest } = files;
      expect([isRepeat(files, { ...files, [path]: `${text} ` }), isRepeat(files, rest)]).to.deep.equal([false, false]);
    });
  }

  for (const text of [`import { root } from './support/paths.js';`, `new URL('x', import.meta.url)`, `'samples/a'`]) {
    it(`but not if it may read a file, as by ${text}`, () => {
      const reading = { ...files, 'z.js': text };
      expect(isRepeat(reading, reading)).to.equal(false);
    });
  }
});

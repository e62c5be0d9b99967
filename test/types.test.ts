import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { compile } from './support/compile.js';
import { root } from './support/paths.js';

// Each file is a program of its own, since declaration merging in one would reach the others.
describe('the public types', () => {
  const folder = join(root, 'test/types');
  for (const file of readdirSync(folder).filter((name) => name.endsWith('.ts'))) {
    for (const experimentalDecorators of file.endsWith('.standard.ts') ? [false] : [false, true]) {
      const dialect = experimentalDecorators ? 'legacy' : 'standard';
      it(`accept the right uses in ${file} and refuse the wrong ones, with ${dialect} decorators`, async () => {
        const { diagnostics } = await compile([join(folder, file)], { noEmit: true, experimentalDecorators });
        expect(diagnostics).to.equal('');
      });
    }
  }
});

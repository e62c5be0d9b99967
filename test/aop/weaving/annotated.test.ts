import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { runNode } from '../../support/process.js';

describe("weaveClasses: ['annotated']", () => {
  // It takes every annotated class of the process, and the other tests leave many that cannot boot.
  it('passes its tests, in a process of their own', async function () {
    this.timeout(60_000);
    const file = fileURLToPath(new URL('annotated.alone.js', import.meta.url));
    const { code, stdout, stderr } = await runNode(['node_modules/mocha/bin/mocha.js', '--fail-zero', file]);
    expect(code, stdout + stderr).to.equal(0);
  });
});

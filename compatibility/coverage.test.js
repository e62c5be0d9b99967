// Runners differ in how they start and end their workers, and some kill them without an exit event.
import assert from 'node:assert/strict';
import { project } from './support.js';

const APP = `const { createApp } = require('heddle');
  class Safe { open() {} async send() {} async spare() {} }
  function guard({ args: [user] }) { if (user !== 'ann') throw new Error('denied'); }
  exports.boot = async () => {
    const app = await createApp({ classes: [Safe], advice: [{ before: 'bean(safe)', run: guard, guard: true }] });
    return app.get(Safe);
  };`;

/** It closes nothing, so only what was written during the call can count. */
const testFile = (header) => `${header}
  it('lets in Ann alone', async () => {
    const safe = await boot();
    safe.open('ann');
    assert.throws(() => safe.open('bob'));
    await assert.rejects(safe.send('bob'));
  });`;
const REQUIRES = `const assert = require('node:assert'), { boot } = require('../app.cjs');`;
const IMPORTS = `import assert from 'node:assert'; import { it } from 'vitest'; import { boot } from '../app.cjs';`;

const RUNS = {
  mocha: ['mocha --timeout 60000 guards/*.js', REQUIRES],
  'mocha, in parallel': ['mocha --parallel --jobs 2 --timeout 60000 guards/*.js', REQUIRES],
  'node:test': ['node --test guards/*.js', `${REQUIRES} const { it } = require('node:test');`],
  'Vitest, in processes': ['vitest run guards --testTimeout 60000 --pool forks', IMPORTS],
  'Vitest, in threads': ['vitest run guards --testTimeout 60000 --pool threads', IMPORTS],
  'Vitest, in vm contexts': ['vitest run guards --testTimeout 60000 --pool vmThreads', IMPORTS],
  'Jest, in one process, with fs mocked': [
    'jest guards --testTimeout 60000 --runInBand',
    `jest.mock('fs'); ${REQUIRES}`,
  ],
  'Jest, in workers that it kills': ['jest guards --testTimeout 60000 -w 2 --config killing.json', REQUIRES],
  'Jest, in threads': ['jest guards --testTimeout 60000 -w 2 --workerThreads --no-cache', REQUIRES],
};

describe('heddle coverage', () => {
  for (const [name, [command, header]] of Object.entries(RUNS)) {
    it(`under ${name}`, () => {
      const files = {
        'app.cjs': APP,
        'guards/a.test.js': testFile(header),
        'guards/b.test.js': testFile(header),
        'killing.json': { transform: {}, workerIdleMemoryLimit: '1KB' },
        'jest.config.json': { transform: {} },
      };
      const output = project({ type: 'commonjs', files }).run(`heddle coverage -- ${command}`);
      assert.match(output, /^Safe\.open +guard +2 +2 +0$/m);
      assert.match(output, /^Safe\.send +guard +0 +2 +0 +never passed$/m);
      assert.match(output, /^Safe\.spare +guard +0 +0 +0 +never called$/m);
    });
  }
});

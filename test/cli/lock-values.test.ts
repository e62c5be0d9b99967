import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { root } from '../support/paths.js';
import { heddle, withConfig } from './support.js';

const fixture = (path: string) => readFileSync(join(root, 'test/cli/fixtures', path), 'utf8');
const lockIn = (folder: string) => readFileSync(join(folder, 'heddle.lock'), 'utf8');
const [CONFIG, LOCK] = [fixture('lock-format-2/heddle.config.js'), fixture('lock-format-2/heddle.lock')];
const check = (config: string, lock: string) => heddle(withConfig(config, { 'heddle.lock': lock }), 'lock', '--check');

describe('the values in a lock file', () => {
  it('are written as in the fixture, without secrets or our own advice', async () => {
    const folder = withConfig(CONFIG);
    const { stdout } = await heddle(folder, 'lock');
    expect(lockIn(folder)).to.equal(LOCK);
    expect(LOCK + stdout).not.to.match(/hunter2|listenerBegins|jobBegins/);
    expect(stdout.match(/\S+(?= is not locked in full)/g)).to.eql(['OrderService.find', 'OrderService.secret']);
  });

  it('are noted where two functions have one name, but not where one is used twice', async () => {
    const more = `const hasRole = (role) => function allowed(user) { return user.role === role; };
      const METHODS = { a: [Secured(hasRole('admin'))], b: [Policy({ any: [hasRole('user')] })], c: [Secured(ownsOrder)],`;
    const { stdout } = await heddle(withConfig(CONFIG.replace('const METHODS = {', more)), 'lock');
    expect(stdout.match(/\w+(?= is not locked in full)/g)).to.have.members(['a', 'b', 'find', 'secret']);
  });

  it('are read back, also after an editor has changed the white space', async () => {
    const edited = `\uFEFF${LOCK.replace(/^ {2}/gm, '\t').replaceAll('\n', ' \r\n')}`;
    for (const lock of [LOCK, edited]) expect(await check(CONFIG, lock)).to.include({ code: 0 });
  });

  it('show a change in the part of a long value that is cut off', async () => {
    const { code, stdout } = await check(CONFIG.replace('10_000', '10_001'), LOCK);
    expect([code, stdout.split(' [')[0]]).to.eql([1, 'OrderService.huge: @shop.Policy was']);
  });

  it('are not let off by deleting the line with the format', async () => {
    expect(await check(CONFIG, LOCK.replace('format: 2', ''))).to.include({ code: 1 });
  });

  it('show what a schema lets through, and end for a value that is very deep or has very many paths', async () => {
    const config = (most: number) =>
      CONFIG.replace(
        'const METHODS = {',
        `import { z } from 'zod';
        let [deep, wide] = [[], []];
        for (let level = 0; level < 100_000; level++) deep = [deep];
        for (let level = 0; level < 80; level++) wide = [wide, wide];
        const METHODS = {
          deep: [Policy(deep)], wide: [Policy(wide)],
          typed: [Policy(z.object({ amount: z.number().max(${most}), at: z.number().default(Math.random) }))],`,
      );
    const folder = withConfig(config(5));
    await heddle(folder, 'lock');
    const { stdout } = await check(config(500), lockIn(folder));
    expect(stdout.match(/^Order.*/gm)).to.have.length(1);
    expect(stdout).to.match(/^OrderService.typed: .*"maximum":5}.*, is .*"maximum":500}/);
    expect(await heddle(folder, 'lock', '--check')).to.include({ code: 0 });
  });
});

describe('a lock file of the released format', () => {
  const [config, lock] = [fixture('release-5b49f77/heddle.config.js'), fixture('release-5b49f77/heddle.lock')];

  it('is checked without values, with a note, until it is renewed', async () => {
    const folder = withConfig(config.replace("'clerk'", "'anyone'"), { 'heddle.lock': lock });
    const before = await heddle(folder, 'lock', '--check');
    expect([before.code, lockIn(folder)]).to.eql([0, lock]);
    expect(before.stdout).to.contain('To renew it, run "heddle lock"');
    expect((await heddle(folder, 'lock')).stdout).to.match(/^Wrote/);
    expect((await check(config, lockIn(folder))).stdout).to.contain('@Secured was "anyone", is "clerk"');
  });
});

describe("a lock file's environment", () => {
  const config = `class Till { pay() {} } export default { classes: [Till],
    environments: { production: { advice: [{ before: 'bean(till)', run: function check() {} }] } } };`;

  it('is kept in spite of stray white space, a byte order mark or a merge conflict', async () => {
    for (const text of ['\uFEFFenvironment:  production \t\r\n', '<<<<<<< HEAD\nenvironment: production\n']) {
      const folder = withConfig(config, { 'heddle.lock': text });
      await heddle(folder, 'lock');
      expect(lockIn(folder)).to.contain('environment: production\n\nTill.pay in till\n  before check');
    }
  });

  it('is not guessed where it cannot be read', async () => {
    const folder = withConfig(config, { 'heddle.lock': 'enviroment: production\n' });
    expect((await heddle(folder, 'lock')).stdout).to.contain('Name one with --env');
    expect(lockIn(folder)).to.equal('enviroment: production\n');
    expect(await heddle(folder, 'lock', '--env', 'production')).to.include({ code: 0 });
  });
});

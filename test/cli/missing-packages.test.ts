import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import { root } from '../support/paths.js';
import { runNode } from '../support/process.js';
import { heddle, manifest, withConfig, write } from './support.js';

const configOf = (plugins: string) => `
  import { aspects, Traced } from 'heddle/aspects';
  import { persistence } from 'heddle/domain';
  import { jobs } from 'heddle/jobs';
  class Work { run() {} }
  const traced = () => (Traced(Work.prototype, 'run'), aspects());
  const postgres = 'postgres://127.0.0.1/none';
  export default { classes: [Work], plugins: [${plugins}] };`;

describe("heddle check, without a plugin's package,", () => {
  const MISSING = ['pg-boss', 'pg', 'better-sqlite3', '@opentelemetry', 'heddle'];
  let folder: string;
  // Outside the checkout, in which they would be found.
  before(() => {
    folder = mkdtempSync(join(tmpdir(), 'lacking-'));
    mkdirSync(join(folder, 'node_modules'));
    for (const name of readdirSync(join(root, 'node_modules')).filter((each) => !MISSING.includes(each)))
      symlinkSync(join(root, 'node_modules', name), join(folder, 'node_modules', name), 'junction');
    for (const name of ['dist', 'package.json'])
      cpSync(join(root, name), join(folder, 'node_modules/heddle', name), { recursive: true });
  });
  after(() => rmSync(folder, { recursive: true }));

  for (const [plugin, exitCode, said] of [
    ['jobs({ postgres })', 1, '"pg-boss" is not installed'],
    ['jobs({ postgres: () => undefined })', 0, ''],
    ['jobs({ postgres, pgBoss: class {} })', 0, ''],
    ['persistence({ dataSource: { url: postgres } })', 1, '"pg" is not installed'],
    ['persistence()', 0, '"better-sqlite3" is not installed'],
    ['traced()', 1, 'needs @opentelemetry/api'],
  ] as const) {
    it(`${exitCode ? 'fails' : 'passes'} for ${plugin}`, async () => {
      write(folder, { 'heddle.config.mjs': configOf(plugin) });
      const bin = join('node_modules/heddle', manifest.bin.heddle);
      const { code, stdout, stderr } = await runNode([bin, 'check'], { cwd: folder, env: { NODE_ENV: '' } });
      expect(code, stdout + stderr).to.equal(exitCode);
      if (said) expect(stdout + stderr).to.include(said);
    });
  }

  it('passes once they are there', async () => {
    const { code, stderr } = await heddle(
      withConfig(configOf('jobs({ postgres }), persistence({ dataSource: { url: postgres } })')),
      'check',
    );
    expect(code, stderr).to.equal(0);
  });
});

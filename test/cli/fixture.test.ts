import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { root } from '../support/paths.js';
import { heddle, project } from './support.js';

describe('a project that the command of release 5b49f77 wrote files for', () => {
  let folder: string;
  beforeEach(() => {
    folder = project();
    cpSync(join(root, 'test/cli/fixtures/release-5b49f77'), folder, { recursive: true });
  });

  async function expectFittingSchema() {
    const { code, stdout, stderr } = await heddle(folder, 'schema', '--check', '--json');
    expect(code, stdout + stderr).to.equal(0);
    expect(JSON.parse(stdout)).to.deep.include({ missing: [], conflicts: [], pending: [] });
  }

  it('passes lock --check, with its listeners and jobs', async () => {
    const { code, stdout, stderr } = await heddle(folder, 'lock', '--check');
    expect(code, stdout + stderr).to.equal(0);
    expect(stdout).to.contain('heddle.lock is up to date');
  });

  it('fails lock --check once a listener and a job have lost their advice', async () => {
    const config = join(folder, 'heddle.config.js');
    writeFileSync(config, readFileSync(config, 'utf8').replace('OrderService, AuditAspect]', 'OrderService]'));
    const { code, stdout } = await heddle(folder, 'lock', '--check');
    expect([code, stdout.match(/^OrderService\.[^(]*/gm)]).to.deep.equal([
      1,
      ['OrderService.digest lost before AuditAspect.note ', 'OrderService.mail lost before AuditAspect.note '],
    ]);
  });

  it('has a database that fits, and knows that its migration has run', expectFittingSchema);

  it('has a migration that makes such a database', async () => {
    rmSync(join(folder, 'shop.db'));
    expect((await heddle(folder, 'migrate')).stdout).to.match(/_first-tables\.mjs\nRan 1 migration\.\n$/);
    await expectFittingSchema();
  });
});

import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { inspectApp, Service } from 'heddle';
import config from '../heddle.config.js';

const inPackage = (path: string) => fileURLToPath(new URL(path, import.meta.resolve('heddle/package.json')));

describe('the guards of the notes app', () => {
  it('are those in heddle.lock', () => {
    const compiled = fileURLToPath(new URL('..', import.meta.url));
    const args = ['lock', '--check', '--config', compiled, '--out', inPackage('samples/notes/heddle.lock')];
    const { status, stdout, stderr } = spawnSync(process.execPath, [inPackage('dist/cli/bin.js'), ...args]);
    expect(status, `${String(stdout)}${String(stderr)}`).to.equal(0);
  });

  it('must cover a new service', async () => {
    @Service
    class ExportService {
      async everything() {}
    }
    const { faults } = await inspectApp({ ...config, env: 'test', classes: [ExportService] });
    expect(faults.map(({ details }) => details)).to.eql([['ExportService.everything does not meet RoleAspect.check']]);
  });
});

import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { runNode } from '../support/process.js';
import { bin, heddle, manifest, project, write } from './support.js';

const read = (...path: string[]) => readFileSync(join(...path), 'utf8');
const tarball = `vendor/heddle-${manifest.version}.tgz`;

describe('heddle init', () => {
  it('writes a sound project that holds the Heddle that it was run from', async () => {
    const parent = project();
    const { code, stdout, stderr } = await heddle(parent, 'init', 'My Shop');
    expect([code, stderr]).to.deep.equal([0, '']);
    expect(stdout).to.include('wrote My Shop/heddle.config.ts').and.include('Next, in My Shop:');

    const folder = join(parent, 'My Shop');
    const { name, dependencies, devDependencies } = JSON.parse(read(folder, 'package.json'));
    expect([name, dependencies.heddle]).to.deep.equal(['my-shop', `file:${tarball}`]);
    expect(devDependencies).to.include.keys('mocha', 'tsx', 'typescript');
    const packed = execFileSync('tar', ['-xzOf', tarball, 'package/dist/index.cjs'], { cwd: folder, encoding: 'utf8' });
    expect(packed).to.equal(read(bin, '../../index.cjs'));
    expect((await heddle(folder, 'check', '--strict')).stdout).to.include('0 faults, 0 warnings');
    expect((await heddle(folder, 'types', '--strict', '--check')).stdout).to.include('is up to date');
  });

  it('keeps each file that is there, and says what a package.json and a tsconfig need', async () => {
    const mine = {
      'package.json': '{ "name": "mine" }',
      'tsconfig.json': '{ "compilerOptions": { "target": "esnext" } }',
      'src/main.ts': '// mine',
      [tarball]: 'mine',
    };
    const folder = project(mine);
    symlinkSync('elsewhere', join(folder, '.gitignore'));
    const { code, stdout, stderr } = await heddle(folder, 'init');
    expect(code).to.equal(0);
    for (const [path, text] of Object.entries(mine)) expect(read(folder, path)).to.equal(text);
    expect(existsSync(join(folder, 'elsewhere'))).to.equal(false);
    expect(stdout).to.include('kept  src/main.ts').and.include('wrote heddle.config.ts').and.include('"start": "tsx');
    expect(stderr).to.include('[DECORATORS_UNTRANSFORMED]');
  });

  it('names the same commit when it was installed from git', async () => {
    const resolved = 'git+https://example.com/heddle.git#0123abc';
    const lock = { packages: { 'host/node_modules/other': {}, 'node_modules/heddle': { resolved } } };
    const folder = project({ 'host/node_modules/.package-lock.json': JSON.stringify(lock) });
    const copy = join(folder, 'host/node_modules/heddle');
    for (const path of ['package.json', 'dist/cli/bin.js', 'dist/bundle', 'samples/starter']) {
      cpSync(join(bin, '../../..', path), join(copy, path), { recursive: true });
    }
    await runNode([join(copy, manifest.bin.heddle), 'init', 'app'], { cwd: folder });
    expect(JSON.parse(read(folder, 'app/package.json')).dependencies.heddle).to.equal(resolved);
    expect(readdirSync(join(folder, 'app'))).not.to.include('vendor');
  });

  it('writes nothing when there is no npm to pack with', async () => {
    const folder = project();
    const { code, stderr } = await runNode([bin, 'init', 'app'], { cwd: folder, env: { PATH: '' } });
    expect([code, existsSync(join(folder, 'app'))]).to.deep.equal([1, false]);
    expect(stderr).to.include('[CANNOT_PACK]');
  });

  it('refuses a file for a folder, two folders, and the options of other commands', async () => {
    const folder = project();
    write(folder, { taken: 'mine' });
    const calls = { '[CANNOT_WRITE]': ['taken'], 'in quotes': ['my', 'shop'], 'not take --env': ['--env', 'test'] };
    for (const [message, args] of Object.entries(calls)) {
      const { code, stderr } = await heddle(folder, 'init', ...args);
      expect([code, stderr.includes(message)], stderr).to.deep.equal([2, true]);
    }
  });
});

import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { inspectApp } from 'heddle';
import { start } from '../../support/apps.js';
import { compile } from '../../support/compile.js';
import { bootFault } from '../../support/errors.js';
import { scratch } from '../../support/paths.js';
import { runNode } from '../../support/process.js';

const service = (name, prefix = 'export') =>
  `import { Service } from 'heddle'; ${prefix} class ${name} { work() {} } Service(${name});`;
const BROKEN = 'throw new Error("this file was loaded")';

/** Bean name → the package that pointcuts see. */
async function packagesOf(scan) {
  await start({ scan });
  const { beans, classes } = await inspectApp({ scan });
  const packageOf = (bean) => classes.find(({ type }) => type === bean.type).package;
  return Object.fromEntries(beans.filter((bean) => bean.type).map((bean) => [bean.name, packageOf(bean)]));
}

describe('scanning', () => {
  it('registers exported, decorated classes, with their folders as packages', async () => {
    const dir = scratch({
      'top.js': `${service('TopService')} export class PlainService {} export const limit = 1;`,
      'billing/tax/rate.mjs': service('RateService', 'export default'),
      'billing/old.cjs':
        "class OldService { work() {} } require('heddle').Service(OldService); module.exports = { ...{ OldService } };",
      'billing/moved.js': `${service('MovedService')} import { Package } from 'heddle'; Package('else.where')(MovedService);`,
      'a-index.js': "export * from './zoo/deep.js';",
      'zoo/deep.js': service('DeepService'),
    });
    const found = {
      deepService: 'zoo',
      movedService: 'else.where',
      oldService: 'billing',
      rateService: 'billing.tax',
      topService: '',
    };
    for (const entry of [dir, pathToFileURL(dir), pathToFileURL(dir).href])
      expect(await packagesOf([entry])).to.deep.equal(found);
    expect(await packagesOf([{ dir, package: 'com.shop' }])).to.include({
      topService: 'com.shop',
      deepService: 'com.shop.zoo',
    });
  });

  it('skips tests, declarations, maps, hidden folders and node_modules', async () => {
    const skipped = [
      'a.test.js',
      'a.spec.mjs',
      'a.d.ts',
      'a.js.map',
      'a.ts',
      'notes.txt',
      '.cache/x.js',
      '__tests__/x.js',
      'test/x.js',
      'node_modules/x/x.js',
    ];
    const dir = scratch({ 'a.js': service('AService'), ...Object.fromEntries(skipped.map((path) => [path, BROKEN])) });
    expect(await packagesOf([dir])).to.have.all.keys('AService');
  });

  it('survives link loops, broken links, spaces, and signs that mean something in a URL', async () => {
    const dir = scratch({ 'café/my #1 100%?.js': service('MenuService'), 'with space/x.js': service('GapService') });
    symlinkSync(dir, join(dir, 'café/loop'));
    symlinkSync(join(dir, 'café'), join(dir, 'again'));
    symlinkSync(join(dir, 'nowhere'), join(dir, 'broken.js'));
    symlinkSync(join(dir, 'self'), join(dir, 'self'));
    symlinkSync(scratch({ 'x.js': service('FarService') }), join(dir, 'linked'));
    expect(await packagesOf([dir, dir]))
      .to.include({ menuService: 'café', farService: 'linked' })
      .and.have.property('gapService');
  });

  it('names a folder that is missing or has no classes', async () => {
    const dir = scratch({ 'a.js': 'export class Plain {}' });
    expect((await bootFault({ scan: [join(dir, 'gone')] })).summary).to.equal(
      `scan[0] is not a folder: ${join(dir, 'gone')}`,
    );
    expect((await bootFault({ scan: [dir] })).summary).to.equal(`scan[0] exports no decorated class: ${dir}`);
    expect((await bootFault({ scan: [new URL('https://example.invalid/')] })).code).to.equal('INVALID_CONFIG');
  });

  it('says what is wrong with a pattern, a file, an encoded path and a URL with a host', async () => {
    const dir = scratch({ 'a b/a.js': service('AService') });
    const hintOf = async (entry) => (await bootFault({ scan: [entry] })).hint;
    for (const entry of ['**', 'a b/a.js']) expect(await hintOf(join(dir, entry))).to.include('Name a folder');
    expect(await hintOf(pathToFileURL(join(dir, 'a b')).pathname)).to.include('Pass the URL itself');
    expect((await bootFault({ scan: ['file://services/a'] })).code).to.equal('SCAN_FAILED');
  });

  it('reads files as Windows saves them, and folder names as macOS does', async () => {
    const dir = scratch({
      [`${'café'.normalize('NFD')}/a.js`]: `\uFEFF${service('MenuService').replaceAll('; ', ';\r\n')}`,
    });
    expect(await packagesOf([dir])).to.deep.equal({ menuService: 'café'.normalize('NFC') });
  });

  it('leaves out the main script, however Node was told of it', async () => {
    const cwd = scratch({
      'index.js': `import { createApp } from 'heddle';
        const app = await createApp({ scan: [new URL('.', import.meta.url)], timeouts: { start: 20_000 } });
        console.log(app.has('noteService'));`,
      'note.js': service('NoteService'),
    });
    for (const main of ['index.js', 'index', '.'])
      expect((await runNode([main], { cwd })).stdout, main).to.equal('true\n');
  });

  it('blames decorators only for a file that Node cannot parse', async () => {
    const hintOf = async (text) => (await bootFault({ scan: [scratch({ 'a.js': text })] })).hint;
    expect(await hintOf('@Service export class AService {}')).to.include('decorators');
    expect(await hintOf("import { nothing } from 'heddle';")).to.equal(undefined);
  });

  it('names a file that throws, and not the beans that are missing for that', async () => {
    const dir = scratch({ 'a.js': BROKEN });
    const fault = await bootFault({
      scan: [dir],
      classes: [
        class User {
          brokenService;
        },
      ],
    });
    expect(fault.message).to.equal(
      `${join(dir, 'a.js')} could not be imported. [SCAN_FAILED]\n  Error: this file was loaded`,
    );
    expect(fault.cause.message).to.equal('this file was loaded');
  });

  it('names a decorated class that is not exported, at each boot, unless it is a superclass', async () => {
    const dir = scratch({
      'a.js': service('HiddenService', ''),
      'b.js': `${service('BaseService', '')} export class ChildService extends BaseService {} Service(ChildService);`,
    });
    for (let boot = 0; boot < 2; boot++) {
      expect((await bootFault({ scan: [dir] })).message).to
        .equal(`HiddenService has @Service, but its file does not export it. [NOT_EXPORTED]
  File: ${join(dir, 'a.js')}
  A scan sees only exports: write "export" before it.`);
    }
  });

  it('names an exported class that has advice but no @Aspect', async () => {
    const guard =
      "import { Before } from 'heddle'; export class Guard { check() {} } Before('bean(*)')(Guard.prototype, 'check');";
    expect(
      (await bootFault({ scan: [scratch({ 'a.js': service('AService'), 'guard.js': guard })] })).message,
    ).to.include('Guard');
  });

  it('says to use import.meta.glob under a Vitest whose loader it does not know', async () => {
    const scan = [scratch({ 'top.js': service('TopService') })];
    Reflect.set(globalThis, '__vitest_worker__', {});
    const fault = await bootFault({ scan }).finally(() => Reflect.deleteProperty(globalThis, '__vitest_worker__'));
    expect(fault.code).to.equal('SCAN_FAILED');
    expect(fault.message).to.include('import.meta.glob(');
  });

  describe('TypeScript sources', () => {
    const files = {
      'main.ts': `import { createApp } from 'heddle';
        await createApp({ scan: [new URL('.', import.meta.url)] }).then(
          (app) => console.log(app.beans.map((bean) => bean.name).join()),
          (error) => console.log(error.errors.map((fault: Error) => fault.message.split('\\n')[0]).join()));`,
      'notes/note.ts': "import { Service } from 'heddle'; @Service export class NoteService {}",
    };
    const hidden = { 'hidden.ts': "import { Service } from 'heddle'; @Service() class HiddenService {}" };
    const complaint = 'HiddenService has @Service, but its file does not export it. [NOT_EXPORTED]\n';

    it('load under tsx, leaving out the main script', async () => {
      const run = async (dir) => (await runNode(['--import=tsx', 'main.ts'], { cwd: dir })).stdout;
      const tsconfig = { 'tsconfig.json': '{ "compilerOptions": { "target": "es2022" } }' };
      expect(await run(scratch({ ...files, ...tsconfig }))).to.equal('heddleApp,noteService\n');
      expect(await run(scratch({ ...files, ...tsconfig, ...hidden }))).to.equal(complaint);
    });

    it('are left for their compiled twins without it', async () => {
      const dir = scratch({ ...files, ...hidden });
      await compile(Object.keys({ ...files, ...hidden }).map((name) => join(dir, name)));
      expect((await runNode(['main.js'], { cwd: dir })).stdout).to.equal(complaint);
    });
  });
});

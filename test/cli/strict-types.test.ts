// compatibility/strict-types.test.js runs such apps under TypeScript 5.9 too.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { root } from '../support/paths.js';
import { runNode } from '../support/process.js';
import { AWKWARD_CONFIG, bin, heddle, project, sample, withConfig, write } from './support.js';

const load = (name: string) => import(pathToFileURL(join(root, `compatibility/mistakes/${name}.js`)).href);
const { marked, reported } = await load('marks');
const { randomApp } = await load('random-app');
const { AWKWARD_APP } = await load('awkward-app');

const read = (folder: string, file = 'heddle-env.d.ts') => readFileSync(join(folder, file), 'utf8');

function typed(files: Record<string, string>) {
  const compilerOptions = {
    target: 'es2022',
    lib: ['es2023', 'esnext.disposable'],
    module: 'nodenext',
    types: ['node'],
    strict: true,
    skipLibCheck: true,
  };
  return project({ ...files, 'tsconfig.json': JSON.stringify({ compilerOptions }) });
}

async function tsc(cwd: string, ...args: string[]) {
  const { stdout, stderr } = await runNode([join(root, 'node_modules/typescript/bin/tsc'), '--noEmit', ...args], {
    cwd,
  });
  return stdout + stderr;
}

const SMALL = {
  'heddle.config.ts': `export default { scan: ['app'] };`,
  'app/beans.ts': `
    import { Around, Aspect, Service, type JoinPoint } from 'heddle';
    @Service export class NoteService { add() { return 1; } }
    @Service export class MailService { send() {} }
    @Service export class OrderService {
      mailService!: MailService;
      private noteService!: MailService; // wrong
    }
    @Aspect export class AuditAspect {
      @Around('bean(*Service)') audit(call: JoinPoint) { call.proceed(); } // wrong
    }`,
};

describe('heddle types --strict', function () {
  this.timeout(120_000);

  for (const [name, files] of Object.entries({ 'an awkward app': AWKWARD_APP, 'a random app': randomApp(1) })) {
    it(`writes despite faults, and has the compiler find just the mistakes in ${name}, in both dialects`, async () => {
      const folder = typed(files);
      expect(await heddle(folder, 'types', '--strict')).to.include({ code: 1 });
      expect(marked(files)).to.have.length.above(20);
      expect(reported(await tsc(folder))).to.deep.equal(marked(files));
      expect(reported(await tsc(folder, '--experimentalDecorators'))).to.deep.equal(marked(files));
    });
  }

  it('checks nothing without the flag, names the bean and the method with it, and remembers it', async () => {
    const folder = typed(SMALL);
    await heddle(folder, 'types');
    expect(await tsc(folder)).to.equal('');
    expect((await heddle(folder, 'types', '--strict', '--check')).stderr).to.include('[TYPES_STALE]');

    await heddle(folder, 'types', '--strict');
    expect((await heddle(folder, 'types')).stdout).to.include('is up to date');
    const output = await tsc(folder, '--skipLibCheck', 'false');
    expect(reported(output).filter((place: string) => !place.includes('node_modules'))).to.deep.equal(marked(SMALL));
    expect(output)
      .to.include('InjectedWithBean<OrderService, "noteService", "noteService">')
      .and.include('adviceDoesNotFit: "NoteService.add"');
  });

  it('writes plain assertions to a .ts file, which leave a class free to be faked', async () => {
    const folder = typed({
      ...SMALL,
      'app/fake.ts': `
        import { Service } from 'heddle';
        import type { MailService } from './beans.js';
        @Service export class Sender { mailService!: MailService; }
        export class FakeSender implements Sender { mailService = { send() {} }; }`,
    });
    expect((await heddle(folder, 'types', '--out', 'checks.ts')).code).to.equal(2);
    await heddle(folder, 'types', '--strict', '--out', 'checks.ts');
    const line = read(folder, 'checks.ts')
      .split('\n')
      .findIndex((text) => /OrderService.*'noteService'/.test(text));
    expect(reported(await tsc(folder))).to.deep.equal(['app/beans.ts:10', `checks.ts:${line + 1}`]);
    expect((await heddle(folder, 'types', '--check', '--out', 'checks.ts')).code).to.equal(0);
  });

  it('holds the schemas of zod and valibot against the parameters', async () => {
    const files = {
      'heddle.config.ts': 'export default {};',
      'form.ts': `
        import { Validated } from 'heddle/aspects';
        import * as v from '${join(root, 'node_modules/valibot/dist/index.mjs')}';
        import { z } from '${join(root, 'node_modules/zod/index.js')}';
        export class Form {
          @Validated(z.string().transform(Number), v.optional(v.string())) right(a: number, b?: string) {}
          @Validated(z.looseObject({ id: z.string() })) loose(a: { id: string; more: number }) {}
          @Validated(z.string()) zod(a: number) {} // wrong
          @Validated(null, v.number()) valibot(a: number, b: string) {} // wrong
        }`,
    };
    const folder = typed(files);
    await heddle(folder, 'types', '--strict');
    const output = await tsc(folder);
    expect(reported(output)).to.deep.equal(marked(files));
    expect(output).to.include('schemaDoesNotFit: "args[1]"');
  });

  it('holds no value of a setting, and does not depend on a variable that may be absent', async () => {
    const folder = typed({
      'heddle.config.ts': `
        import { fromEnv, Service, Value } from 'heddle';
        @Service export class Client { @Value('key') key!: string; @Value('proxy', { optional: true }) proxy?: string; }
        export default { classes: [Client], settings: { key: 'secret' }, settingsFrom: [fromEnv('APP_')] };`,
    });
    await runNode([bin, 'types', '--strict'], { cwd: folder, env: { NODE_ENV: '', APP_PROXY: 'somewhere' } });
    expect(read(folder)).to.include("FieldNamed<'key'>").and.not.include('secret');
    expect((await heddle(folder, 'types', '--check')).code).to.equal(0);
  });

  it('leaves alone a class that the app imports from the build of another package', async () => {
    const folder = typed({
      'lib/package.json': '{ "type": "module" }',
      'lib/src/clock.ts': 'export class Clock { private ticks = 0; }',
      'lib/out/clock.js': `export class Clock { ticks = 0; }
//# source${'MappingURL'}=data:application/json;base64,${btoa('{"version":3,"sources":["../src/clock.ts"],"mappings":""}')}`,
      'lib/out/clock.d.ts': 'export declare class Clock { private ticks; }',
      'heddle.config.ts': `
        import { Clock } from './lib/out/clock.js';
        export class Timer { clock!: Clock; }
        export default { classes: [Clock, Timer] };`,
    });
    await heddle(folder, 'types', '--strict');
    expect(read(folder)).to.include('lib/src/clock.js');
    expect(await tsc(folder)).to.equal('');
  });

  it('keeps any name a name', async () => {
    const aspect = `
      import { Aspect, Before } from 'heddle';
      export class Any { run() {} }
      Before('execution(* *(..))\\n && bean(*)')(Any.prototype, 'run');
      Aspect()(Any);`;
    const config = AWKWARD_CONFIG.replace('export default {', 'export default { classes: [Any],');
    const folder = typed({ 'heddle.config.js': aspect + config });
    expect((await heddle(folder, 'types', '--strict')).code).to.equal(0);
    expect(read(folder)).to.include('請求書');
    expect(await tsc(folder)).to.equal('');
  });

  it('keeps the file when the app cannot be loaded', async () => {
    const folder = typed(SMALL);
    await heddle(folder, 'types', '--strict');
    const before = read(folder);
    write(folder, { 'app/broken.ts': 'export class {' });
    expect([(await heddle(folder, 'types')).code, read(folder)]).to.deep.equal([1, before]);
  });

  for (const name of ['starter', 'shop', 'notes', 'quickstart', 'billing']) {
    it(`is on in the sample ${name}, whose file is fresh and finds nothing`, async function () {
      // The samples' own tests import tools that only the checkout has.
      if (process.env.HEDDLE_PROJECT) this.skip();
      const folder = sample(name, 'source');
      expect(await heddle(folder, 'types', '--strict', '--check')).to.include({ code: 0, stderr: '' });
      expect(await tsc(folder)).to.equal('');
    });
  }
});

describe('heddle types --watch', function () {
  this.timeout(120_000);
  const bean = (name: string) => `import { Service } from 'heddle'; export class ${name} {} Service()(${name});`;

  it('follows edits, new folders and removals, and outlives a file that does not load', async () => {
    const folder = withConfig(`export default { scan: ['app'] };`, { 'app/a.js': bean('First') });
    const child = spawn(process.execPath, [bin, 'types', '--strict', '--watch'], { cwd: folder });
    const exited = once(child, 'exit');
    let output = '';
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
    async function printed(text: string) {
      while (!output.includes(text) && child.exitCode === null) await new Promise((done) => setTimeout(done, 20));
      expect(output).to.include(text);
      output = '';
    }
    try {
      await printed('Watching');
      write(folder, { 'app/new/deep/b.js': bean('Second') });
      await printed('Wrote');
      expect(read(folder)).to.include('second:');
      write(folder, { 'app/new/deep/b.js': 'export class {' });
      await printed('fault:');
      write(folder, { 'app/new/deep/b.js': bean('Third') });
      await printed('Wrote');
      expect(read(folder)).to.include('third:');
      rmSync(join(folder, 'app/new'), { recursive: true });
      await printed('Wrote');
      expect(read(folder)).to.include('first:').and.not.include('third:');
    } finally {
      child.kill();
      await exited;
    }
  });

  it('ends on a wrong call', async () => {
    const folder = withConfig('export default {};');
    expect((await heddle(folder, 'types', '--watch', '--check')).code).to.equal(2);
    expect((await heddle(folder, 'types', '--watch', '--out', 'types.txt')).code).to.equal(2);
    expect(existsSync(join(folder, 'heddle-env.d.ts'))).to.equal(false);
  });
});

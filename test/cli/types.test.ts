import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { compile } from '../support/compile.js';
import { heddle, project, sample, withConfig, write } from './support.js';

const read = (folder: string, file = 'heddle-env.d.ts') => readFileSync(join(folder, file), 'utf8');

/** With the generated file checked as well, which `skipLibCheck` would spare. */
async function diagnosticsOf(folder: string, ...files: string[]) {
  const paths = [...files, 'heddle-env.d.ts'].map((file) => join(folder, file));
  const { diagnostics } = await compile(paths, { noEmit: true, skipLibCheck: false, rootDir: '/' });
  return diagnostics.split('\n').filter((line) => /^\S/.test(line) && !line.includes('node_modules/'));
}

describe('heddle types', () => {
  it("says nothing of our plugins' beans, and a file that does is not stale", async () => {
    const folder = withConfig(`
      import { pgAdapter, transactions } from 'heddle/transactions';
      import { web } from 'heddle/web';
      export default { beans: { pool: { factory() {} } }, plugins: [web(), transactions({ source: 'pool', adapter: pgAdapter() })] };`);
    const { stdout } = await heddle(folder, 'types');
    expect((stdout + read(folder)).match(/(?<=Left out: the bean )'\w+'/g)).to.deep.equal(["'pool'", "'pool'"]);
    const earlier = "// Left out: the bean 'reply', since it is a supplied bean of no known class.\n";
    write(folder, { 'heddle-env.d.ts': read(folder).replace("import 'heddle'", `${earlier}$&`) });
    expect((await heddle(folder, 'types', '--check')).code).to.equal(0);
  });

  it('types the beans of the shop by name, and the method that enhance adds', async () => {
    const folder = sample('shop', 'source');
    rmSync(join(folder, 'heddle-env.d.ts'));
    write(folder, {
      'use.ts': `
        import { createApp } from 'heddle';
        import { Order } from './app/orders/order.js';
        import config from './heddle.config.js';
        const app = await createApp(config);
        const receipt: string = app.get('paymentService').charge(new Order());
        const outcome: string = new Order().debugSave();
        // @ts-expect-error
        app.get('paymentService').charge(7);
        // @ts-expect-error
        new Order().debugSave(7);`,
    });
    expect(await heddle(folder, 'types')).to.deep.equal({ code: 0, stdout: 'Wrote heddle-env.d.ts.\n', stderr: '' });
    expect(await diagnosticsOf(folder, 'use.ts')).to.deep.equal([]);
  });

  it('types listed, default, generic and library classes, statics, mixins and built-in types', async () => {
    const folder = project({
      'node_modules/clock/package.json':
        '{ "name": "clock", "type": "module", "exports": { "./utc": { "import": "./utc.js" } } }',
      'node_modules/clock/utc.js': `export { Clock } from './inner.js';`,
      'node_modules/clock/inner.js': 'export class Clock { now() { return 1; } }',
      'node_modules/clock/utc.d.ts': 'export declare class Clock { now(): number }',
      'mailer.ts': 'export default class Mailer { send() { return true; } }',
      'model.ts': `
        export class Base { declare save: () => 'saved'; declare static count: () => number; }
        export class Note extends Base { declare own: () => 'own'; declare static first: () => Note; }
        export class Box<T extends { a: 1, b: () => void } = never, U = Map<T, T>> { private constructor() {} held?: [T, U]; }
        export class Shouting { static shout(self: string, times: number) { return self.repeat(times); } }
        export class Tagged { tags: string[] = []; tag(name: string) { return name.length; } }`,
      'heddle.config.ts': `
        import type { App, AppConfig } from 'heddle';
        import { Clock } from 'clock/utc';
        import Mailer from './mailer.js';
        import { Box, Note, Shouting, Tagged } from './model.js';
        const change = (app: App) => {
          for (const name of ['save', 'own', 'debugSave', 'odd name']) app.metaClass(Note).method(name, async () => {});
          for (const name of ['count', 'first', 'all', 'delete']) app.metaClass(Note).static.method(name, () => {});
          app.metaClass(Note).mixin(Tagged);
          app.metaClass(Box as never as typeof Note).method('open', () => {});
          app.metaClass(Mailer).property('sent', { get: () => 1 });
          app.metaClass(String).mixin(Shouting);
          app.metaClass(Array).method('second', () => {});
          app.metaClass(Date).static.method('today', () => {});
        };
        export default {
          classes: [Mailer, Clock, Box as never, class Hidden {}],
          beans: { "it's mail": { alias: 'mailer' }, port: { value: 80 } },
          enhance: [change],
        } satisfies AppConfig;`,
      'use.ts': `
        import type { App } from 'heddle';
        import { Note } from './model.js';
        declare const app: App;
        type Same<A, B> = 0 extends 1 & A ? never : [A, B] extends [B, A] ? true : never;
        const is = <B>() => <A>(value: A, proof: Same<A, B>) => {};
        const note = new Note();
        is<boolean>()(app.get("it's mail").send(), true);
        is<number>()(app.get('clock').now(), true);
        is<'saved'>()(note.save(), true);
        is<'own'>()(note.own(), true);
        is<number>()(Note.count(), true);
        is<Note>()(Note.first(), true);
        is<number>()(note.tag('a'), true);
        is<string[]>()(note.tags, true);
        is<string>()('a'.shout(2), true);
        note.debugSave().then(note['odd name']);
        [Note.all(), app.get('box').open(), [1].second(), Date.today(), app.get('mailer').sent];
        // @ts-expect-error
        app.get('mailer').sent = 2;`,
    });
    expect((await heddle(folder, 'types')).stdout).to
      .equal(`Left out: the bean 'hidden', since no module exports Hidden.
Left out: the bean 'port', since it is a value of no known class.
Left out: the static Note.delete, since no variable can have that name.
Wrote heddle-env.d.ts.
`);
    expect(await diagnosticsOf(folder, 'use.ts', 'heddle.config.ts'), read(folder)).to.deep.equal([]);
  });

  it("does not list the plugins' internal beans as left out", async () => {
    const folder = withConfig(`import { aspects } from 'heddle/aspects';
      export default { plugins: [aspects()] };`);
    expect((await heddle(folder, 'types')).stdout).to.equal('Wrote heddle-env.d.ts.\n');
  });

  it('finds the exports of a CommonJS project', async () => {
    const folder = project({
      'package.json': '{}',
      'notes.ts': `import { Service } from 'heddle'; @Service({ name: 'memos' }) export class Notes {}`,
      'heddle.config.ts': `import { Notes } from './notes'; export default { classes: [Notes] };`,
    });
    await heddle(folder, 'types');
    expect(read(folder)).to.include("memos: typeof import('./notes.js').Notes.prototype;");
  });

  it('names the sources of a compiled config, and writes beside them', async () => {
    const [config, notes] = [
      `import { Notes } from './notes.js'; export default { classes: [Notes] };`,
      'export class Notes {}',
    ];
    const sources = { 'src/heddle.config.ts': config, 'src/notes.ts': notes };
    const map = (name: string) =>
      `\n//# sourceMappingURL=data:application/json;base64,${btoa(JSON.stringify({ version: 3, sources: [`../src/${name}.ts`], mappings: '' }))}`;
    const byMap = project({
      ...sources,
      'out/heddle.config.js': config + map('heddle.config'),
      'out/notes.js': notes + map('notes'),
    });
    const byTsconfig = project({
      ...sources,
      'out/heddle.config.js': config,
      'out/notes.js': notes,
      'tsconfig.json': '{ "compilerOptions": { "rootDir": "src", "outDir": "out" } }',
    });
    for (const folder of [byMap, byTsconfig]) {
      expect((await heddle(folder, 'types', '-c', 'out')).stdout).to.equal('Wrote src/heddle-env.d.ts.\n');
      expect(read(folder, 'src/heddle-env.d.ts')).to.include("notes: typeof import('./notes.js').Notes.prototype;");
    }
  });

  it('fails with --check while the file is missing or stale, whatever its line ends, and writes nothing', async () => {
    const configOf = (name: string) =>
      `export class Notes {}; export default { beans: { ${name}: { class: Notes } } };`;
    const folder = withConfig(configOf('notes'));
    expect((await heddle(folder, 'types', '--check')).code).to.equal(1);
    expect(existsSync(join(folder, 'heddle-env.d.ts'))).to.equal(false);

    await heddle(folder, 'types');
    const fromWindows = `\uFEFF${read(folder).replaceAll('\n', '\r\n')}`;
    write(folder, { 'heddle-env.d.ts': fromWindows });
    expect((await heddle(folder, 'types', '--check')).code).to.equal(0);

    write(folder, { 'heddle.config.js': configOf('memos') });
    const { code, stderr } = await heddle(folder, 'types', '--check');
    expect(code).to.equal(1);
    expect(stderr).to.match(/is stale[^]*- notes: [^]*\+ memos: /);
    expect(read(folder)).to.equal(fromWindows);
  });

  it('overwrites no file of the user, and none at all while the app has a fault', async () => {
    const own = withConfig('export default {};', { 'mine.d.ts': 'declare const a: 1;' });
    const faulty = withConfig('export default { clases: [] };');
    const results = await Promise.all([heddle(own, 'types', '--out', 'mine.d.ts'), heddle(faulty, 'types')]);
    expect(results.map(({ code }) => code)).to.deep.equal([2, 1]);
    expect(read(own, 'mine.d.ts')).to.equal('declare const a: 1;');
    expect(existsSync(join(faulty, 'heddle-env.d.ts'))).to.equal(false);
  });
});

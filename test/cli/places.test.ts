import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { buildSync } from 'esbuild';
import { root } from '../support/paths.js';
import { runNode } from '../support/process.js';
import { bin, heddle, project, withConfig, write } from './support.js';

type Files = Record<string, string>;
interface Placed {
  name: string;
  at: string | null;
}

/** `«label»` marks the place of what follows it. Gives the files without the marks, and each label's place. */
function marked(files: Files) {
  const at: Record<string, string> = {};
  const unmark = (file: string, text: string) =>
    text.replace(/«(.+?)»/g, (_, label: string, offset: number) => {
      const lines = text
        .slice(0, offset)
        .replace(/«.+?»|\uFEFF/g, '')
        .split('\n');
      at[label] = `${file}:${lines.length}:${lines.at(-1)!.length + 1}`;
      return '';
    });
  return { at, files: Object.fromEntries(Object.entries(files).map(([file, text]) => [file, unmark(file, text)])) };
}

/** Each fault's and warning's code, then its places. */
async function check(folder: string, ...args: string[]): Promise<string[][]> {
  const { faults, warnings } = JSON.parse((await heddle(folder, 'check', '--json', ...args)).stdout);
  return [...faults, ...warnings].map(({ code, places }) => [
    code,
    ...places.map((each: object) => Object.values(each).join(':')),
  ]);
}

const explain = async (folder: string, ...args: string[]) =>
  JSON.parse((await heddle(folder, 'explain', '--json', ...args)).stdout);
const placesIn = (list: Placed[]) => Object.fromEntries(list.map(({ name, at }) => [name, at]));

const APP = marked({
  'my src/base é.ts': `\uFEFFexport abstract class Base { «inherited»inherited(): void {}
  protected «lost»lostService!: object;
  overridden(): void {}
}`.replaceAll('\n', '\r\n'),
  'my src/orders.ts': `import { annotation, Aspect, Before, Inject, Service } from 'heddle';
import { Base } from './base é.js';
const Guarded = annotation('Guarded', { enforced: true });
const Unserved = annotation('Unserved', { enforced: true });
function Wrapped(...[first, , third]: any[]): any {
  const body = third?.value ?? first;
  const wrapper = function (this: unknown, ...args: unknown[]) { return body.apply(this, args); };
  return third ? { ...third, value: wrapper } : wrapper;
}
// class Orders { mail; gated() {} } \u2028
interface Shape { mail: object; gated(): void }
export class Mail { gated() {} }

@Service
export class «class»Orders extends Base {
  text = 'maleService; gated() {}';
  private readonly «mail»mail!: Mail;
  @Inject('nothing')
  «named»other!: Shape;

  gated(id: string): void;
  gated(id: number): void;
  @Guarded
  «gated»gated(id: unknown) { return void class { wrapped() {} }; }
  @Wrapped
  async «wrapped»wrapped<T>(): Promise<T | void> {}
  override «overridden»overridden() {}
  static arrow() {}
  «arrow»arrow = () => {};
  @Unserved «unserved»unserved() {}
}

@Aspect
export class Checks {
  @Before('@annotation(Guarded)')
  «guard»guard() {}
  @Before('execution(* nowhere(..))')
  «unmatched»unmatched() {}
}`,
  'my src/heddle.config.ts': `import { Checks, Mail, Orders } from './orders.js';
export default {
  classes: [Mail, Orders, Checks],
  advice: [{ before: 'bean(orders)', «run»run: (call: unknown) => {} }, { before: 'bean(', «bad»run() {} }],
};`,
});

async function expectAppPlaces(folder: string, config: string) {
  const { at } = APP;
  const [problems, bean] = await Promise.all([check(folder, '-c', config), explain(folder, 'orders', '-c', config)]);
  expect(problems).to.have.deep.members([
    ['POINTCUT_SYNTAX', at.bad],
    ['BEAN_NOT_FOUND', at.named],
    ['BEAN_NOT_FOUND', at.lost],
    ['POINTCUT_UNMATCHED', at.unmatched],
    ['ANNOTATION_UNADVISED', at.unserved],
  ]);
  expect(bean.at).to.equal(at.class);
  const { inherited, gated, wrapped, overridden, unserved } = at;
  expect(placesIn(bean.methods)).to.include({ inherited, gated, wrapped, overridden, unserved });
  const { advice } = bean.methods.find(({ name }: Placed) => name === 'gated');
  expect(placesIn(advice)).to.deep.equal({ 'Checks.guard': at.guard, 'advice[0]': at.run });
}

describe('places in the command', () => {
  const app = (type: string, options: object) =>
    project({
      ...APP.files,
      'package.json': JSON.stringify({ type }),
      'tsconfig.json': JSON.stringify({
        compilerOptions: {
          target: 'es2022',
          module: 'nodenext',
          rootDir: 'my src',
          outDir: 'my out',
          noCheck: true,
          types: [],
          ...options,
        },
      }),
    });
  const compile = async (folder: string) => {
    const { stdout } = await runNode([join(root, 'node_modules/typescript/bin/tsc')], { cwd: folder });
    expect(stdout).to.equal('');
    return folder;
  };

  for (const type of ['module', 'commonjs']) {
    for (const experimentalDecorators of [false, true]) {
      const dialect = `${type}, ${experimentalDecorators ? 'legacy' : 'standard'} decorators`;
      it(`are right under tsx: ${dialect}`, () => expectAppPlaces(app(type, { experimentalDecorators }), 'my src'));

      it(`of a misplaced decorator are not in the compiler's helpers: ${dialect}`, async () => {
        const folder = app(type, { experimentalDecorators });
        write(folder, { 'heddle.config.ts': `import { Inject } from 'heddle';\n\nclass A { @Inject('a') m() {} }` });
        const [[code, at]] = (await check(folder)) as [string[]];
        expect(`${code} ${at}`).to.match(/^CONFIG_FAILED heddle.config.ts:3:\d+$/);
      });

      const maps = (type === 'module') === experimentalDecorators ? 'sourceMap' : 'inlineSourceMap';
      it(`are right after tsc with ${maps}: ${dialect}`, async () => {
        await expectAppPlaces(await compile(app(type, { experimentalDecorators, [maps]: true })), 'my out');
      });
    }
  }

  it('are right in a minified bundle', async () => {
    const folder = app('module', {});
    const options = {
      bundle: true,
      minify: true,
      keepNames: true,
      sourcemap: true,
      target: 'es2022',
      external: ['heddle'],
    };
    buildSync({
      ...options,
      format: 'esm',
      absWorkingDir: folder,
      entryPoints: ['my src/heddle.config.ts'],
      outdir: 'my out',
    });
    await expectAppPlaces(folder, 'my out');
  });

  it('follow a source that was edited since the build, and are in the script once the map is broken or gone', async () => {
    const folder = await compile(app('module', { sourceMap: true }));
    const placeOfGated = async () => placesIn((await explain(folder, 'orders', '-c', 'my out')).methods).gated;
    write(folder, { 'my src/orders.ts': `\n\n\n${APP.files['my src/orders.ts']}` });
    expect(await placeOfGated()).to.equal(APP.at.gated!.replace(/\d+(?=:)/, (line) => `${Number(line) + 3}`));

    // Either function that is called "run" could now be the one.
    write(folder, { 'my src/heddle.config.ts': APP.files['my src/heddle.config.ts']! });
    expect(await check(folder, '-c', 'my out')).to.deep.include(['POINTCUT_SYNTAX']);

    const lines = readFileSync(join(folder, 'my out/orders.js'), 'utf8').split('\n');
    const line = lines.findIndex((each) => each.includes('gated(id)'));
    const inScript = `my out/orders.js:${line + 1}:${lines[line]!.indexOf('gated') + 1}`;
    write(folder, { 'my out/orders.js.map': '{' });
    expect(await placeOfGated()).to.equal(inScript);
    rmSync(join(folder, 'my out/orders.js.map'));
    expect(await placeOfGated()).to.equal(inScript);
  });

  it('tell classes of one name apart, and see through a class that wraps another', async () => {
    const { files, at } = marked({
      'heddle.config.js': `\uFEFFconst a = class «a»Twin { «aField»aService; }, b = class «b»Twin { constructor() { this.«bField»bService = undefined; } };
      const wrap = (type) => Object.defineProperty(class extends type {}, 'name', { value: type.name });
      class «loop»Loop { static scope = 'prototype'; loop; }
      class Needy { constructor(app, «argument»more) { debugger; } }
      class «odd»Odd { static scope = 'odd'; }
      export default {
        classes: [a, b, wrap(Loop), Odd],
        beans: { b: { class: b }, needy: { class: Needy, inject: ['heddleApp', 'gone'] }, made: { factory: (x) => x, type: Needy, inject: ['away'] } },
      };`,
    });
    expect(await check(project(files))).to.have.deep.members([
      ['DUPLICATE_BEAN', at.b, at.a],
      ['INVALID_CONFIG', at.odd],
      ['BEAN_NOT_FOUND', at.argument],
      ['BEAN_NOT_FOUND'],
      ['BEAN_NOT_FOUND', at.aField],
      ['BEAN_NOT_FOUND', at.bField],
      ['CIRCULAR_DEPENDENCY', at.loop],
    ]);
  });

  it('are given for warnings, also those that "strict" makes faults, and for rules', async () => {
    const { files, at } = marked({
      'heddle.config.js': `class Base { «remove»remove() {} }
      class Notes extends Base { «unset»helper; «add»add() { return this.helper; } }
      export default {
        strict: true,
        classes: [Notes, class Mailer {}, class Drafts { «near»mailor; }],
        advice: [{ before: 'execution(* Notes.*(..))', run: async function «audit»audit() {} }],
        rules: [{ name: 'no adding', never: 'execution(* add(..))' }],
      };`,
    });
    expect(await check(project(files))).to.have.deep.members([
      ['NEAR_MISS', at.near],
      ['UNSET_FIELD', at.unset],
      ['ASYNC_ADVICE_ON_SYNC_METHOD', at.add, at.audit],
      ['RULE_BROKEN', at.add],
      ['INHERITED_METHOD_UNADVISED', at.audit, at.remove],
    ]);
  });

  it("are given for the plugins' faults, and never lie in Heddle itself", async () => {
    const { files, at } = marked({
      'heddle.config.ts': `import { Controller, Domain, Service } from 'heddle';
      import { aspects, Timeout } from 'heddle/aspects';
      import { Entity, Field, persistence } from 'heddle/domain';
      import { jobs, Scheduled } from 'heddle/jobs';
      import { Transactional } from 'heddle/transactions';
      import { Get, web } from 'heddle/web';
      @Domain class Book extends Entity { @Field(String) «reserved»save!: any; }
      @Service class Work {
        static «expose»expose = ['nothing'];
        @Timeout(-1) async «timeout»slow() {}
        @Scheduled({ cron: 'never' }) async «job»nightly() {}
        @Transactional «sync»sync() {}
      }
      @Controller class Pages {
        @Get('/a') «first»one() {}
        @Get('/a') «second»two() {}
        @Get('/{id}') «braces»three() {}
      }
      export default { classes: [Book, Work, Pages], plugins: [aspects(), persistence(), jobs(), web()] };`,
    });
    const places = (await check(project(files))).map(([, ...rest]) => rest);
    expect(places).to.have.deep.members([
      [at.reserved],
      [at.expose],
      [at.timeout],
      [at.job],
      [at.sync],
      [at.second, at.first],
      [at.braces],
    ]);
  });

  it('lead to the hook of a filter, to each bean of a cycle, and to what keeps a request bean', async () => {
    const { files, at } = marked({
      'heddle.config.js': `import { web } from 'heddle/web';
      class NoteController { list() {} }
      class «egg»Egg {} class «hen»Hen {} class «keeper»Keeper {} class Cart { static scope = 'request'; }
      const filters = [{ «before»before() {} }, { controller: 'nope', «unmatched»after() {} }];
      export default {
        classes: [NoteController, Cart],
        beans: {
          egg: { class: Egg, inject: ['hen'] },
          hen: { class: Hen, inject: ['egg'] },
          keeper: { class: Keeper, inject: ['cart'] },
        },
        plugins: [web({ filters }), { name: 'cart', dependsOn: ['cart'] }],
      };`,
    });
    const folder = project(files);
    const [problems, { methods }] = await Promise.all([check(folder), explain(folder, 'noteController')]);
    expect(problems).to.have.deep.members([
      ['CIRCULAR_DEPENDENCY'],
      ['CIRCULAR_DEPENDENCY', at.egg, at.hen],
      ['SCOPE_MISMATCH', at.keeper],
      ['FILTER_UNMATCHED', at.unmatched],
    ]);
    expect(methods[0].advice.map((each: Placed) => each.at)).to.deep.equal([at.before]);
  });

  it('are given by explain for fields, accessors, symbols and what a metaclass adds', async () => {
    const { files, at } = marked({
      'heddle.config.js': `const key = Symbol('key');
      class Counting { «count»count() {} }
      class «gone»Gone {}
      class Notes { «mail»mail; «arrow»arrow = () => {}; get «get»size() {} set «set»size(to) {} static «static»make() {} «make»make() {} [«key»key]() {} }
      export default {
        classes: [Notes, class Mail {}],
        beans: { gone: { class: Gone, when: () => false }, plain: { value: 1 } },
        advice: [{ before: 'get(* size) || set(* size) || execution(static * make(..))', run() {} }],
        enhance: [(app) => { app.metaClass(Notes).mixin(Counting); app.metaClass(Notes).method('extra', function «extra»extra() {}); }],
      };`,
    });
    const folder = project(files);
    const [notes, gone, plain] = await Promise.all(['notes', 'gone', 'plain'].map((name) => explain(folder, name)));
    expect(placesIn(notes.fields)).to.deep.equal({ mail: at.mail });
    const { count, extra, make, arrow } = at;
    expect(placesIn(notes.methods)).to.deep.equal({
      count,
      extra,
      make,
      arrow,
      '[key]': at.key,
      'get size': at.get,
      'set size': at.set,
      'static make': at.static,
    });
    expect(gone.at).to.equal(at.gone);
    expect(plain).to.include({ at: null, file: null, line: null, column: null });
  });

  const SMALL = `class Notes {\n  maleService;\n  add() {}\n}\nexport default { classes: [Notes], advice: [{ before: 'bean(*)', run() {} }] };`;
  const PLACES = `
Places
  class Notes       heddle.config.js:1:7
  method add        heddle.config.js:3:3
  advice advice[0]  heddle.config.js:5:66
`;

  it("go to standard error in a compiler's form if the output is piped, and into the JSON as fields", async () => {
    const folder = withConfig(SMALL);
    const [text, json, explained] = await Promise.all([
      heddle(folder, 'check'),
      heddle(folder, 'check', '--json'),
      heddle(folder, 'explain', 'notes'),
    ]);
    expect(text.stderr).to.equal('heddle.config.js:2:3: error: No bean named "maleService". [BEAN_NOT_FOUND]\n');
    expect(JSON.parse(json.stdout).faults[0]).to.include({
      at: 'heddle.config.js:2:3',
      file: 'heddle.config.js',
      line: 2,
      column: 3,
    });
    expect(explained.stderr).to.include('  At: heddle.config.js:2:3\n').and.include(PLACES);
  });

  it('stand in the text on a terminal', async () => {
    const cwd = withConfig(SMALL, { 'terminal.cjs': 'process.stdout.isTTY = true;' });
    const run = (...args: string[]) =>
      runNode(['--require', './terminal.cjs', bin, ...args], { cwd, env: { NO_COLOR: '1' } });
    const [checked, explained] = await Promise.all([run('check'), run('explain', 'notes')]);
    expect(checked.stdout).to.include('"beans".\n  At: heddle.config.js:2:3\n');
    expect(checked.stderr).to.equal('');
    expect(explained.stdout).to.include(PLACES);
  });
});

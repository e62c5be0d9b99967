// HEDDLE_PROJECT names a folder where the packed package is installed, with tsx: the tests then use that copy.
import { cpSync, mkdirSync, mkdtempSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { root } from '../support/paths.js';
import { runNode } from '../support/process.js';

const installedIn = process.env.HEDDLE_PROJECT && resolve(process.env.HEDDLE_PROJECT);
const packageRoot = installedIn ? join(installedIn, 'node_modules/heddle') : root;
export const manifest = JSON.parse(readFileSync(join(packageRoot, 'package.json'), 'utf8'));
export const bin = join(packageRoot, manifest.bin.heddle);

/** A new folder of ES modules that can import `heddle`, holding `files` (path → text). */
export function project(files: Record<string, string> = {}) {
  const parent = installedIn ?? join(root, 'build/scratch');
  mkdirSync(parent, { recursive: true });
  const folder = mkdtempSync(join(parent, 'cli-'));
  if (!installedIn) {
    mkdirSync(join(folder, 'node_modules'));
    symlinkSync(root, join(folder, 'node_modules/heddle'), 'junction');
  }
  const compilerOptions = { target: 'es2022', module: 'nodenext' };
  write(folder, {
    'package.json': '{ "type": "module" }',
    'tsconfig.json': JSON.stringify({ compilerOptions }),
    ...files,
  });
  return folder;
}

export function write(folder: string, files: Record<string, string>) {
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text);
  }
}

/** A copy of a sample, or of its compiled form, which starts sooner. */
export function sample(name: string, form: 'source' | 'compiled' = 'compiled') {
  const folder = project();
  cpSync(join(root, form === 'source' ? 'samples' : 'build/samples', name), folder, { recursive: true });
  return folder;
}

export function withConfig(text: string, files: Record<string, string> = {}) {
  return project({ 'heddle.config.js': text, ...files });
}

export function heddle(cwd: string, ...args: string[]) {
  return runNode([bin, ...args], { cwd, env: { NODE_ENV: '' } });
}

export const AWKWARD_NAMES = [
  '</script><img src=x onerror="document.title=1">',
  'a"]; n0 -> n0 ["b\\',
  '`**end** &lt; $$x$$ fa:fa-car #35; %%',
  'two\nlines\u001B[31m',
  '__proto__',
  '請求書',
];

/** Each is a bean, its package and its method, and needs the bean before it. */
export const AWKWARD_CONFIG = `
  import { Package } from 'heddle';
  const names = ${JSON.stringify(AWKWARD_NAMES)};
  const beanOf = (name, index) => {
    class Awkward { [name]() {} }
    Package(name.replaceAll('.', ''))(Awkward);
    return [name, { class: Awkward, inject: names.slice(0, index).slice(-1) }];
  };
  export default { beans: Object.fromEntries(names.map(beanOf)) };`;

/** 300 beans whose long names differ in one word, with a hub, advice on 30 of them, and a cycle across four packages. */
export const LONG_NAMES_CONFIG = `
  import { Package, ref } from 'heddle';
  const areas = 'billing orders catalog shipping customer inventory returns pricing reporting identity'.split(' ');
  const things = 'Invoice InvoiceLine InvoiceLineItem Address Statement Subscription SubscriptionRenewal Export Import Notification'.split(' ');
  const names = areas.flatMap((area) => things.flatMap((thing) => ['Controller', 'Service', 'Repository'].map((role) => area + thing + role)));
  const beanOf = (name, index) => {
    class Part { work() {} }
    Package(areas[Math.floor(index / 30)])(Part);
    const needed = new Set([[index + 1], [index + 1, 299, ((index * 31) % 100) * 3 + 2], []][index % 3]);
    const next = { 1: 124, 124: 250, 250: 61, 61: 1 }[index];
    return [name, { class: Part, inject: Array.from(needed, (other) => names[other]), properties: next && { next: ref(names[next]) } }];
  };
  export default {
    beans: Object.fromEntries(names.map(beanOf)),
    advice: [{ before: 'bean(*InvoiceLine*Service) || bean(*ExportService)', run: function audit() {} }],
  };`;

/** Entry points of each kind, with guards that act, and with each way in which one does not. */
export const ENTRY_POINTS_CONFIG = `
  import { annotation, Controller, Package, Service } from 'heddle';
  import { aspects, Cacheable, Secured, Validated } from 'heddle/aspects';
  import { events, On } from 'heddle/events';
  import { jobs, Scheduled } from 'heddle/jobs';
  import { Get, web } from 'heddle/web';
  const Role = annotation('security.Role', { enforced: true });
  const mark = (type, members) => {
    for (const [name, all] of Object.entries(members)) for (const each of all) each(type.prototype, name);
  };
  class Placed {}
  class InvoiceController { list() {} open() {} logged() {} }
  Controller(InvoiceController);
  mark(InvoiceController, { list: [Get('/invoices')], open: [Get('/open')], logged: [Get('/logged')] });
  class InvoiceService {
    static expose = ['read', 'markup', 'cached', 'both', 'sometimes', 'validated'];
    read() {} markup() {} async cached() {} async both() {} sometimes(id) {} validated(id) {} async mail() {} async sweep() {} inner() {}
  }
  Service(InvoiceService);
  Package('billing')(InvoiceService);
  mark(InvoiceService, {
    read: [Secured(function ownsInvoice() {})],
    markup: [Secured('</script><img src=x>')],
    cached: [Role('admin'), Cacheable()],
    both: [Secured('user'), Role('admin'), Cacheable()],
    validated: [Validated(null)],
    mail: [On(Placed, { phase: 'afterCommit' })],
    sweep: [Scheduled({ every: 1000 }), Secured('system')],
    inner: [Secured('admin')],
  });
  class VaultService { static expose = ['look', 'empty', 'exempt']; look() {} empty() {} exempt() {} }
  Service(VaultService);
  Role('user')(VaultService);
  mark(VaultService, { empty: [Role('admin')] });
  class Mailer { send = () => {}; }
  mark(Mailer, { send: [On(Placed)] });
  class Exporter { dump() {} }
  export default {
    classes: [InvoiceController, InvoiceService, VaultService],
    beans: { exporter: { value: new Exporter() }, mailer: { factory: () => new Mailer(), type: Mailer } },
    advice: [
      { before: '(@annotation(security.Role) || @target(security.Role)) && !execution(* exempt(..))', run: function checkRole() {}, order: 5 },
      { before: 'execution(* sometimes(..)) && args(String)', run: function checkText() {}, guard: true },
      { before: 'bean(exporter) || execution(* list(..))', run: function audit() {} },
    ],
    plugins: [
      aspects({ authorize: () => true }), events(), jobs(),
      web({ filters: [{ name: 'signIn', action: 'list', before() {} }, { name: 'log', action: 'logged', after() {} }] }),
    ],
  };`;

/** Packages of 25, in which each bean needs three before it. */
export const largeConfig = (size: number, perPackage = 25) => `
  import { Package } from 'heddle';
  const beanOf = (_, index) => {
    class Part { work() {} }
    Package('area' + Math.floor(index / ${perPackage}))(Part);
    const needed = [index - 1, index - 7, (index * 31) % 97].filter((other) => other >= 0 && other < index);
    return ['part' + index, { class: Part, inject: needed.map((other) => 'part' + other) }];
  };
  export default {
    beans: Object.fromEntries(Array.from({ length: ${size} }, beanOf)),
    advice: [{ before: 'bean(part*0)', run: function audit() {} }],
  };`;

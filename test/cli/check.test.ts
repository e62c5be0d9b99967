import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { root } from '../support/paths.js';
import { heddle, sample, withConfig } from './support.js';

const codes = (problems) => problems.map(({ code }) => code);

describe('heddle check', () => {
  const samples = readdirSync(join(root, 'samples')).filter((name) =>
    existsSync(join(root, 'samples', name, 'heddle.config.ts')),
  );
  for (const name of samples) {
    it(`finds the ${name} sample sound, and writes no file`, async () => {
      const folder = sample(name);
      const before = readdirSync(folder);
      const { code, stdout } = await heddle(folder, 'check', '--strict');
      expect(stdout).to.match(/^\d+ beans in "development": 0 faults, 0 warnings.\n$/);
      expect(code).to.equal(0);
      expect(readdirSync(folder)).to.deep.equal(before);
    });
  }

  it('prints the faults of lazy, prototype and request beans together, and exits with 1', async () => {
    const folder = withConfig(`
      class MailService {}
      class Report { static lazy = true; maleService; }
      class Draft { static scope = 'prototype'; draft; }
      class Cart { static scope = 'request'; constructor() { throw new Error('no cart'); } }
      export default { classes: [MailService, Report, Draft, Cart] };`);
    const [text, json] = await Promise.all([heddle(folder, 'check'), heddle(folder, 'check', '--json')]);
    expect([text.code, json.code]).to.deep.equal([1, 1]);
    expect(text.stdout).to.equal(`fault: No bean named "maleService". [BEAN_NOT_FOUND]
  Path: report -> maleService
  Wanted by: field Report.maleService
  Did you mean "mailService"? If not, register it in "classes", "scan" or "beans".

fault: The constructor of "cart" failed: Error: no cart [BEAN_FAILED]
  At: heddle.config.js:5:68

fault: Each "draft" needs another, without end. [CIRCULAR_DEPENDENCY]
  Path: draft -> draft
  All of these are prototypes. Give one another scope, or fetch it with app.get() when it is needed.

5 beans in "development": 3 faults, 0 warnings.
`);
    const { ok, faults } = JSON.parse(json.stdout);
    expect([ok, faults.length]).to.deep.equal([false, 3]);
    expect(faults[0]).to.deep.include({ path: ['report', 'maleService'], suggestions: ['mailService'] });
  });

  it('warns of a near miss and of an inherited method, which fail only with --strict', async () => {
    const folder = withConfig(`
      class Base { remove() {} }
      class Notes extends Base { mailor; add() {} }
      class Mailer {}
      export default { classes: [Notes, Mailer], advice: [{ before: 'execution(* Notes.*(..))', run() {} }] };`);
    const [plain, strict] = await Promise.all([heddle(folder, 'check', '--json'), heddle(folder, 'check', '--strict')]);
    expect([plain.code, strict.code]).to.deep.equal([0, 1]);
    expect(codes(JSON.parse(plain.stdout).warnings)).to.deep.equal(['NEAR_MISS', 'INHERITED_METHOD_UNADVISED']);
  });

  it('warns of an environment that is named almost like one of the config', async () => {
    const folder = withConfig('export default { environments: { production: {} } };');
    const { warnings } = JSON.parse((await heddle(folder, 'check', '--json', '--env', 'prod')).stdout);
    expect(warnings.map(({ code, suggestions }) => [code, ...suggestions])).to.deep.equal([
      ['NEAR_MISS', 'production'],
    ]);
  });

  const options = (compilerOptions: object) => JSON.stringify({ compilerOptions });
  const tsconfigs = {
    'an old target, inherited through files with comments and a byte order mark': [
      ['NO_CLASS_FIELDS'],
      {
        'tsconfig.json': '\uFEFF// ours\r\n{ "extends": ["./base"], /* none */ "compilerOptions": {}, }',
        'base.json': '{ "extends": "shared/tsconfig.json" }',
        'node_modules/shared/tsconfig.json': options({ target: 'ES2020' }),
      },
    ],
    'an old target with class fields': [
      [],
      { 'tsconfig.json': options({ target: 'es6', useDefineForClassFields: true }) },
    ],
    'class fields turned off': [
      ['NO_CLASS_FIELDS'],
      { 'tsconfig.json': options({ target: 'es2022', useDefineForClassFields: false }) },
    ],
    'no target under TypeScript 5': [
      ['NO_CLASS_FIELDS'],
      { 'tsconfig.json': '{}', 'node_modules/typescript/package.json': '{ "version": "5.9.2" }' },
    ],
    'no target under TypeScript 7': [
      [],
      { 'tsconfig.json': '{}', 'node_modules/typescript/package.json': '{ "version": "7.0.0" }' },
    ],
    'nodenext and no target under TypeScript 7': [[], { 'tsconfig.json': options({ module: 'nodenext' }) }],
    'nodenext and no target under TypeScript 5': [
      ['DECORATORS_UNTRANSFORMED'],
      {
        'tsconfig.json': options({ module: 'nodenext' }),
        'node_modules/typescript/package.json': '{ "version": "5.9.2" }',
      },
    ],
    'nodenext, and esnext in its base': [
      ['DECORATORS_UNTRANSFORMED'],
      {
        'tsconfig.json': '{ "extends": "./base.json", "compilerOptions": { "module": "nodenext" } }',
        'base.json': options({ target: 'ESNext' }),
      },
    ],
    'esnext with legacy decorators': [
      [],
      { 'tsconfig.json': options({ target: 'esnext', experimentalDecorators: true }) },
    ],
    'UTF-16 text': [['TSCONFIG_UNREAD'], { 'tsconfig.json': '{\0}\0' }],
    'a base that is missing': [['TSCONFIG_UNREAD'], { 'tsconfig.json': '{ "extends": "./gone.json" }' }],
  } as const;
  for (const [what, [expected, files]] of Object.entries(tsconfigs)) {
    it(`gives ${expected[0] ?? 'no warning'} for a tsconfig with ${what}`, async () => {
      const { stdout } = await heddle(withConfig('export default {};', files), 'check', '--json');
      expect(codes(JSON.parse(stdout).warnings)).to.deep.equal(expected);
    });
  }

  const woven = 'weaveClasses: [class Cart { add() {} }]';
  const apps = {
    'only woven classes': [[], woven],
    'only values, and our own plugin': [[], 'beans: { rate: { value: 1 } }, plugins: [events()]'],
    'a class': [['NO_CLASS_FIELDS'], `${woven}, classes: [class MailService {}]`],
    'a class of its own plugin': [
      ['NO_CLASS_FIELDS'],
      `${woven}, plugins: [{ name: 'mail', classes: [class Mail {}] }]`,
    ],
    'a bootstrap class': [['NO_CLASS_FIELDS'], `${woven}, bootstrap: [class Seed { init() {} }]`],
  } as const;
  for (const [what, [expected, config]] of Object.entries(apps)) {
    it(`gives ${expected[0] ?? 'no warning'} for an old target in an app with ${what}`, async () => {
      const source = `import { events } from 'heddle/events'; export default { ${config} };`;
      const folder = withConfig(source, { 'tsconfig.json': options({ target: 'es2021' }) });
      const { faults, warnings } = JSON.parse((await heddle(folder, 'check', '--json')).stdout);
      expect(codes([...faults, ...warnings])).to.deep.equal(expected);
    });
  }

  it('names the target as the reason why compiled decorators do not load', async () => {
    const folder = withConfig('@((type) => type) class A {}', { 'build.json': options({ target: 'ESNext' }) });
    const { code, stdout } = await heddle(folder, 'check', '--json', '--tsconfig', 'build.json');
    const { faults, warnings } = JSON.parse(stdout);
    expect([code, ...codes(faults), ...codes(warnings)]).to.deep.equal([
      1,
      'CONFIG_FAILED',
      'DECORATORS_UNTRANSFORMED',
    ]);
  });
});

import assert from 'node:assert/strict';
import { ENTRY_POINTS, project, runsApp, TSC_5, TSC_7 } from './support.js';

const MAIN = 'node dist/src/main.js';
const everyEntryPoint = ENTRY_POINTS.map((entry, index) => `export * as entry${index} from '${entry}';`).join('\n');

describe('tsc', () => {
  const setUps = {
    '7, to ES modules': { tsc: TSC_7, type: 'module', compilerOptions: {} },
    '7, to CommonJS, with legacy decorators': {
      tsc: TSC_7,
      type: 'commonjs',
      compilerOptions: { experimentalDecorators: true },
    },
    '5.9, to ES modules': { tsc: TSC_5, type: 'module', compilerOptions: {} },
    '5.9, to CommonJS, with node16': { tsc: TSC_5, type: 'commonjs', compilerOptions: { module: 'node16' } },
    '5.9, to CommonJS, with node10': {
      tsc: TSC_5,
      type: 'commonjs',
      compilerOptions: { module: 'commonjs', esModuleInterop: true },
    },
  };
  for (const [name, { tsc, type, compilerOptions }] of Object.entries(setUps)) {
    it(name, () => {
      const thorough = { skipLibCheck: false, declaration: true };
      const files = { 'src/entry-points.ts': everyEntryPoint };
      runsApp(`${tsc} && node dist/src/entry-points.js && ${MAIN}`, {
        type,
        compilerOptions: { ...compilerOptions, ...thorough },
        files,
      });
    });
  }

  it('gives import and require the same classes, and the same types', () => {
    const files = {
      'src/required.cts': `
        export { Entity } from 'heddle/domain';
        export * from 'heddle';
        declare module 'heddle' { interface Beans { required: true } }`,
      'src/both.ts': `
        import assert from 'node:assert/strict';
        import { HeddleError, type Beans } from 'heddle';
        import { Entity } from 'heddle/domain';
        import * as required from './required.cjs';
        const same: [typeof Entity, typeof HeddleError] = [required.Entity, required.HeddleError];
        assert.ok(same[0] === Entity && same[1] === HeddleError);
        export const augmented: (keyof required.Beans & keyof Beans)[] = ['taxService', 'required'];`,
    };
    project({ compilerOptions: { module: 'node16' }, files }).run(`${TSC_5} && node dist/src/both.js`);
  });

  for (const [version, tsc] of Object.entries({ 7: TSC_7, 5.9: TSC_5 })) {
    it(`${version}, with what "tsc --init" writes: Heddle names the line to change, and then the app runs`, () => {
      const files = {
        'heddle.config.js': `export default { scan: ['dist/src/app'] };`,
        'boot.js': `await (await import('heddle')).createApp((await import('./heddle.config.js')).default);`,
      };
      const { run, fail } = project({ files });
      const compile = `${tsc} --types node --rootDir . --outDir dist`;
      run(`rm -r tsconfig.json test && ${tsc} --init && ${compile}`);
      assert.match(fail('node boot.js'), /"target": "es2022"/);
      assert.match(fail('heddle check'), /DECORATORS_UNTRANSFORMED[^]*"target": "es2022"/);
      assert.match(run(`${compile} --target es2022 && ${MAIN}`), /The scenario ran/);
    });
  }
});

describe('TypeScript without a build', () => {
  it('tsx, in a package of ES modules', () => runsApp('tsx src/main.ts'));
  it('tsx, in a CommonJS package', () => runsApp('tsx src/main.ts', { type: 'commonjs' }));

  it('ts-node, in a CommonJS package', () => {
    // The option lets "./x.js" name x.ts, as the project's imports do.
    const tsconfig = { extends: './tsconfig.json', 'ts-node': { experimentalResolver: true } };
    runsApp('ts-node -P ts-node.json src/main.ts', { type: 'commonjs', files: { 'ts-node.json': tsconfig } });
  });

  it('Node alone, which cannot run it: the scan says what can', () => {
    const files = { 'boot.js': `await (await import('heddle')).createApp({ scan: ['src/app'] });` };
    assert.match(project({ files }).fail('node boot.js'), /--import=tsx/);
  });
});

/** A script that compiles each file of src/ into dist/, by the `transformFileSync` of `library`. */
const compileWith = (library) => `
  import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
  import { dirname } from 'node:path';
  import { transformFileSync } from '${library}';
  for (const file of readdirSync('src', { recursive: true }).filter((name) => name.endsWith('.ts'))) {
    mkdirSync(dirname('dist/src/' + file), { recursive: true });
    writeFileSync('dist/src/' + file.replace(/ts$/, 'js'), transformFileSync('src/' + file).code);
  }`;

describe('swc', () => {
  const transforms = { standard: { decoratorVersion: '2023-11' }, legacy: { legacyDecorator: true } };
  for (const [dialect, transform] of Object.entries(transforms)) {
    it(`with ${dialect} decorators`, () => {
      const parser = { syntax: 'typescript', decorators: true };
      const jsc = { parser, target: 'es2022', transform: { ...transform, useDefineForClassFields: true } };
      runsApp(`node compile.js && ${MAIN}`, { files: { '.swcrc': { jsc }, 'compile.js': compileWith('@swc/core') } });
    });
  }
});

describe('Babel', () => {
  it('with standard decorators', () => {
    const plugins = [
      ['@babel/plugin-transform-typescript', { allowDeclareFields: true }],
      ['@babel/plugin-proposal-decorators', { version: '2023-11' }],
    ];
    const files = { 'babel.config.json': { plugins }, 'compile.js': compileWith('@babel/core') };
    runsApp(`node compile.js && ${MAIN}`, { files });
  });
});

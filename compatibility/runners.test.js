// To run another test under every runner, put it in project/test and import `it` from './runner.js'. One that is for a
// single runner goes in project/test/mocha, vitest, jest or node.
import assert from 'node:assert/strict';
import { project, testsFor } from './support.js';

/** For the runners that make these global. */
const GLOBALS = `const { afterEach, beforeEach, describe, it } = globalThis as any;
  export { afterEach, beforeEach, describe, it };`;

describe('mocha', () => {
  const setUps = {
    'with --require tsx': ['module', '--require tsx'],
    'with --require tsx, in a CommonJS package': ['commonjs', '--require tsx'],
    'with --require tsx/cjs': ['module', '--require tsx/cjs'],
    'with --node-option import=tsx': ['module', '--node-option import=tsx'],
  };
  for (const [name, [type, options]] of Object.entries(setUps)) {
    it(name, () => {
      const { run } = project({ type, files: { 'test/runner.ts': GLOBALS } });
      run(`mocha ${options} --fail-zero --timeout 60000 ${testsFor('mocha')}`);
    });
  }
});

describe('node:test', () => {
  it('with --import tsx', () => {
    assert.match(project().run(`node --import tsx --test ${testsFor('node')}`), /pass [1-9]/);
  });
});

describe('Vitest', () => {
  const files = { 'test/runner.ts': `export { afterEach, beforeEach, describe, it } from 'vitest';` };
  const compilerOptions = { experimentalDecorators: true };
  const command = `vitest run --testTimeout 60000 ${testsFor('vitest')}`;
  const withFiles = (more) => project({ compilerOptions, files: { ...files, ...TSCONFIG_FOR_TESTS, ...more } });
  const TSCONFIG_FOR_TESTS = { 'test/tsconfig.json': { extends: '../tsconfig.json', include: ['.'] } };

  it('with no config of its own', () => void withFiles().run(command));

  it('in a pool of vm contexts', () => {
    const container = `import { createApp } from 'heddle'; import { Container, ContainerModule } from 'inversify';
      import { expect, it } from 'vitest';
      it('loads inversify', async () => {
        const app = await createApp({ modules: [new ContainerModule(({ bind }) => void bind('n').toConstantValue(1))] });
        expect(app.container).toBeInstanceOf(Container);
      });`;
    withFiles({ 'test/container.test.ts': container }).run(`${command} test/container.test.ts --pool vmThreads`);
  });

  it('with Heddle inlined', () => {
    withFiles({ 'vitest.config.js': `export default { test: { server: { deps: { inline: ['heddle'] } } } };` }).run(
      command,
    );
  });

  it('with import.meta.glob', () => {
    const scan = `export const scanned = { modules: import.meta.glob('./**/*.ts', { base: './app' }) };`;
    withFiles({ 'src/scan.ts': scan }).run(command);
  });

  it('with standard decorators, which Vite leaves as they are: the scan names the line to add', () => {
    const boot = `import { createApp } from 'heddle'; import { it } from 'vitest';
      it('boots', () => createApp({ scan: ['src/app'] }));`;
    const output = project({ files: { 'boot.test.ts': boot } }).fail('vitest run boot.test.ts');
    assert.match(output, /add "experimentalDecorators": true/);
  });
});

describe('Jest with ts-jest', () => {
  const compilerOptions = { isolatedModules: true };
  // It lets "./x.js" name x.ts, as the project's imports do.
  const moduleNameMapper = { '^(\\.{1,2}/.*)\\.js$': '$1' };
  const jest = 'jest --runInBand --testTimeout 60000 --runTestsByPath';

  it('in a CommonJS package', () => {
    const files = { 'test/runner.ts': GLOBALS, 'jest.config.json': { preset: 'ts-jest', moduleNameMapper } };
    project({ type: 'commonjs', compilerOptions, files }).run(`${jest} ${testsFor('jest')}`);
  });

  describe('and inversify 8, which is only an ES module', () => {
    const test = `import { createApp } from 'heddle';
      it('has a container', async () => {
        const app = await createApp({ beans: { answer: { value: 42 } } });
        expect(app.container.get('answer')).toBe(42);
      });`;
    const withConfig = (config) => {
      const files = { 'container.test.ts': test, 'jest.config.json': { preset: 'ts-jest', ...config } };
      return project({ type: 'commonjs', compilerOptions, files });
    };

    it('says what to add', () => assert.match(withConfig({}).fail(`${jest} container.test.ts`), /tools\.md#jest/));

    it('works once Jest compiles it', () => {
      withConfig({
        transform: { '\\.js$': ['ts-jest', { tsconfig: { allowJs: true, module: 'commonjs' } }] },
        transformIgnorePatterns: ['node_modules/(?!inversify/|@inversifyjs/)'],
      }).run(`${jest} container.test.ts`);
    });
  });

  it('in a package of ES modules', () => {
    const config = { preset: 'ts-jest/presets/default-esm', moduleNameMapper };
    const { run } = project({ compilerOptions, files: { 'test/runner.ts': GLOBALS, 'jest.config.json': config } });
    run(`NODE_OPTIONS=--experimental-vm-modules ${jest} ${testsFor()}`);
  });
});

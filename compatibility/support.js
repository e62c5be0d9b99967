import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const here = fileURLToPath(new URL('.', import.meta.url));

/** Both packages call their command `tsc`. */
export const TSC_5 = `node ${JSON.stringify(join(here, 'node_modules/typescript/bin/tsc'))}`;
export const TSC_7 = `node ${JSON.stringify(join(here, 'node_modules/typescript-7/bin/tsc'))}`;

/** Every entry point of the installed package. */
export const ENTRY_POINTS = Object.keys(
  JSON.parse(readFileSync(join(here, 'node_modules/heddle/package.json'), 'utf8')).exports,
).flatMap((subpath) => (subpath.endsWith('.json') ? [] : `heddle${subpath.slice(1)}`));

/** A fresh copy of project/, unless `empty`. `files` maps paths to text, or to what is written as JSON. */
export function project({ type = 'module', compilerOptions = {}, files = {}, empty = false } = {}) {
  const folder = mkdtempSync(join(here, 'case-'));
  if (!empty) cpSync(join(here, 'project'), folder, { recursive: true });
  const defaults = {
    target: 'es2022',
    lib: ['es2023', 'esnext.disposable'],
    module: 'nodenext',
    types: ['node'],
    strict: true,
    skipLibCheck: true,
    rootDir: '.',
    outDir: 'dist',
  };
  const all = {
    'package.json': { type },
    'tsconfig.json': {
      compilerOptions: { ...defaults, ...compilerOptions },
      include: empty ? ['.'] : ['src', 'test/*.ts'],
    },
    ...(type === 'commonjs' && { 'src/scan.ts': 'export const scanned = { dir: `${__dirname}/app` };' }),
    ...files,
  };
  for (const [path, content] of Object.entries(all)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), typeof content === 'string' ? content : JSON.stringify(content));
  }

  function attempt(command) {
    const PATH = [join(here, 'node_modules/.bin'), dirname(process.execPath), process.env.PATH].join(delimiter);
    const env = { ...process.env, PATH, NO_COLOR: '1' };
    const { status, stdout, stderr } = spawnSync(command, { cwd: folder, env, shell: true, encoding: 'utf8' });
    return { status, output: stdout + stderr };
  }
  return {
    /** The output of a shell command that must succeed, and raise no warning of Heddle's. */
    run: (command) => {
      const { status, output } = attempt(command);
      assert.equal(status, 0, output);
      assert.doesNotMatch(output, /Heddle\w*(Warning|Error)|\[WARNING]/);
      return output;
    },
    /** The output of one that must fail. */
    fail: (command) => {
      const { status, output } = attempt(command);
      assert.notEqual(status, 0, output);
      return output;
    },
  };
}

/** Runs commands, the last of which starts the app's main script. */
export function runsApp(command, options) {
  assert.match(project(options).run(command), /The scenario ran/);
}

/** The test files for a runner: those of project/test, and those of its own folder there. */
export function testsFor(runner) {
  const paths = readdirSync(join(here, 'project/test'), { recursive: true, encoding: 'utf8' });
  const chosen = paths.filter((path) => path.endsWith('.test.ts') && ['.', runner].includes(dirname(path)));
  return chosen.map((path) => `test/${path}`).join(' ');
}

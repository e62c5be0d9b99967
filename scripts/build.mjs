// Usage: node scripts/build.mjs [src] [samples] [test]
// HEDDLE_BUILT names a checkout that is built already and in use, and so must be left as it is.
import { spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { isSameTest, testsIn } from './same-test.mjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const tsc = fileURLToPath(new URL('bin/tsc', import.meta.resolve('typescript/package.json')));

const targets = {
  async src() {
    clean('dist', 'build/src');
    // tsc compiles, since it checks the types and lowers decorators. The bundler only joins its output.
    compile('tsconfig.json', '--outDir', 'build/src', '--declarationDir', 'dist');
    const { buildPackage } = await import('./package/build.mjs');
    await buildPackage('build/src');
  },
  samples() {
    clean('build/samples');
    compile('samples/tsconfig.json');
  },
  test() {
    clean('build/test', 'build/test-legacy', 'build/scratch');
    compile('test/tsconfig.json');
    compile('test/tsconfig.legacy.json');
    // A test that has no decorator syntax compiles to the same program in both dialects.
    const repeats = testsIn('build/test-legacy').filter((test) => isSameTest(test, 'build/test-legacy', 'build/test'));
    for (const test of repeats) rmSync(`build/test-legacy/${test}`);
  },
};

/** The compiler leaves the output of deleted sources behind, where scans and test globs would find it. */
function clean(...folders) {
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
}

function compile(project, ...options) {
  const { status } = spawnSync(process.execPath, [tsc, '-p', project, ...options], { stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

if (process.env.HEDDLE_BUILT !== process.cwd()) {
  for (const name of process.argv.slice(2)) await targets[name]();
}

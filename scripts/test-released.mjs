// Runs the last release's own tests and samples, taken unchanged from git history, against the present build.
// Usage, after `npm run build`: node scripts/test-released.mjs [prefix…], such as `test/aop` or `samples`.
import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const RELEASE = '9993a49';
/** These pin the lint's rules, the closed lists of names and the docs, which are no promise to programs. */
const LEFT_OUT = ['test/rooms.test.js', 'test/exports.test.js', 'test/docs.test.js'];
const ENTRY_POINTS = {
  heddle: 'src/index.ts',
  'heddle/domain': 'src/domain/index.ts',
  'heddle/web': 'src/web/index.ts',
};

const root = fileURLToPath(new URL('..', import.meta.url));
const folder = join(root, 'build/released');
const git = (...args) => execFileSync('git', args, { cwd: root, maxBuffer: Infinity });

function run(script, args, env) {
  const options = { cwd: folder, stdio: 'inherit', env: { ...process.env, ...env } };
  const { status } = spawnSync(process.execPath, [join(root, 'node_modules', script), ...args], options);
  if (status !== 0) process.exit(status ?? 1);
}

/** The old tests take the folder above them for the package, so the present package is laid out around them. */
function unpack() {
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  const input = git('archive', RELEASE, 'test', 'samples', 'tsconfig.json', '.mocharc.json');
  execFileSync('tar', ['-x', '-C', folder], { input });
  const { files } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  for (const path of ['package.json', ...files].filter((each) => existsSync(join(root, each)))) {
    cpSync(join(root, path), join(folder, path), { recursive: true });
  }
  symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'), 'junction');
}

/** Stands in for the closed lists of names: this compiles only while every released name is still exported. */
function writeReleasedNames() {
  for (const [entry, path] of Object.entries(ENTRY_POINTS)) {
    const exports = String(git('show', `${RELEASE}:${path}`)).replace(/from '[^']+'/g, `from '${entry}'`);
    writeFileSync(join(folder, 'samples', `names-of-${entry.replace('/', '-')}.ts`), exports);
  }
}

unpack();
writeReleasedNames();
for (const project of ['samples/tsconfig.json', 'test/tsconfig.json', 'test/tsconfig.legacy.json']) {
  run('typescript/bin/tsc', ['-p', project]);
}

const prefixes = process.argv.slice(2);
const isChosen = (path) => prefixes.length === 0 || prefixes.some((prefix) => path.startsWith(prefix));
const tests = readdirSync(join(folder, 'build'), { recursive: true })
  .map((path) => path.replaceAll('\\', '/'))
  .filter((path) => /\.(test|browser)\.js$/.test(path) && !LEFT_OUT.includes(path) && isChosen(path))
  .sort((a, b) => a.localeCompare(b))
  .map((path) => `build/${path}`);
run('mocha/bin/mocha.js', ['--require', join(root, 'test/released/hooks.mjs'), '--fail-zero', ...tests], {
  HEDDLE_ALL_RELEASED_TESTS: prefixes.length === 0 ? 'true' : '',
});

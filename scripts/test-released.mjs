// Runs each release's own tests and samples, taken unchanged from git history, against the present build.
// Usage, after `npm run build`: node scripts/test-released.mjs [--release COMMIT] [--grep TEXT] [--no-repeats] [prefix…]
// A prefix is a path in build/, such as `test/aop`, `test-legacy/aop` or `samples`.
// --no-repeats is for use beside `npm test`: it leaves out each file that is the same program as one that runs anyway.
import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { isSameTest, testsIn } from './same-test.mjs';

/** These pin the lint's rules, the closed lists of names and the docs, which are no promise to programs. */
const LEFT_OUT = ['test/rooms.test.js', 'test/exports.test.js', 'test/docs.test.js'];

const { values: options, positionals: prefixes } = parseArgs({
  allowPositionals: true,
  options: { release: { type: 'string' }, grep: { type: 'string' }, 'no-repeats': { type: 'boolean' } },
});
const root = fileURLToPath(new URL('..', import.meta.url));
const folderOf = (release) => join(root, 'build/released', release);
const git = (...args) => execFileSync('git', args, { cwd: root, maxBuffer: Infinity });
const readJson = (path) => JSON.parse(readFileSync(join(root, path), 'utf8'));

function fail(message) {
  console.error(message);
  process.exit(1);
}

function succeeds(release, script, args, env) {
  const how = { cwd: folderOf(release), stdio: 'inherit', env: { ...process.env, ...env } };
  return spawnSync(process.execPath, [join(root, 'node_modules', script), ...args], how).status === 0;
}

function copyFromPackage(release, path) {
  const target = join(folderOf(release), path);
  rmSync(target, { recursive: true, force: true });
  cpSync(join(root, path), target, { recursive: true });
}

/** The old tests take the folder above them for the package, so the present package is laid out around them. */
function build(release) {
  const folder = folderOf(release);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  const input = git('archive', release, 'test', 'samples', 'tsconfig.json', '.mocharc.json');
  execFileSync('tar', ['-x', '-C', folder], { input });
  symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'), 'junction');
  writeReleasedNames(release);

  const packaged = ['package.json', 'README.md', 'LICENSE', ...readJson('package.json').files];
  const clashing = packaged.filter((path) => existsSync(join(folder, path)));
  for (const path of packaged.filter((each) => !clashing.includes(each))) copyFromPackage(release, path);
  const compiles = ['samples/tsconfig.json', 'test/tsconfig.json', 'test/tsconfig.legacy.json']
    .map((project) => succeeds(release, 'typescript/bin/tsc', ['-p', project]))
    .every(Boolean);
  // Last, so that the starter that is compiled is the release's, and the one that `heddle init` copies is ours.
  for (const path of clashing) copyFromPackage(release, path);
  return compiles;
}

/** Stands in for the closed lists of names: this compiles only while every released name is still exported. */
function writeReleasedNames(release) {
  const { exports } = JSON.parse(String(git('show', `${release}:package.json`)));
  for (const [subpath, files] of Object.entries(exports).filter(([, each]) => each.default)) {
    const entry = posix.join('heddle', subpath);
    const source = files.default.replace('./dist', 'src').replace(/js$/, 'ts');
    const names = String(git('show', `${release}:${source}`)).replace(/from '[^']+'/g, `from '${entry}'`);
    writeFileSync(join(folderOf(release), 'samples', `names-of-${entry.replace('/', '-')}.ts`), names);
  }
}

function chosenTests(release) {
  const isChosen = (path) => prefixes.length === 0 || prefixes.some((prefix) => path.startsWith(prefix));
  const chosen = testsIn(join(folderOf(release), 'build')).filter((path) => isChosen(path) && !LEFT_OUT.includes(path));
  const tests = options['no-repeats'] ? chosen.filter((path) => !isRepeat(release, path)) : chosen;
  console.log(`${tests.length} test files, and ${chosen.length - tests.length} left out as repeats`);
  return tests.map((path) => `build/${path}`);
}

function isRepeat(release, path) {
  const [, tree, test] = /^([^/]+)\/(.*)/.exec(path);
  const compiled = join(folderOf(release), 'build');
  const others = [join(root, 'build', tree), ...(tree === 'test-legacy' ? [join(compiled, 'test')] : [])];
  return others.some((other) => isSameTest(test, join(compiled, tree), other));
}

function passes(release, tests) {
  const log = join(folderOf(release), 'used-excuses');
  writeFileSync(log, '');
  const args = ['--require', join(root, 'test/released/hooks.mjs'), '--fail-zero', ...tests];
  if (options.grep) args.push('--fgrep', options.grep);
  const env = { HEDDLE_RELEASE: release, HEDDLE_USED_EXCUSES: log };
  if (!succeeds(release, 'mocha/bin/mocha.js', args, env)) return false;
  if (prefixes.length > 0 || options.grep || !process.env.HEDDLE_TEST_POSTGRES) return true;

  const used = readFileSync(log, 'utf8').split('\n');
  const titles = Object.keys(readJson(`test/released/${release}.json`));
  const unused = titles.filter((title) => !used.includes(JSON.stringify(title)));
  for (const title of unused) console.error(`No test of ${release} needs the excuse: ${title}`);
  return unused.length === 0;
}

/** A release is a commit that has a list of excuses. */
const known = readdirSync(join(root, 'test/released')).flatMap((name) => /^\w+(?=\.json$)/.exec(name) ?? []);
const releases = known.filter((release) => release.startsWith(options.release ?? ''));
if (releases.length === 0) fail(`"${options.release}" is no release. Those are: ${known.join(', ')}.`);

const failed = [];
let files = 0;
for (const release of releases) {
  console.log(`Release ${release}`);
  const compiles = build(release);
  const tests = chosenTests(release);
  files += tests.length;
  if ((tests.length > 0 && !passes(release, tests)) || !compiles) failed.push(release);
}
if (failed.length > 0) fail(`The present build breaks what was released in ${failed.join(' and ')}.`);
if (files === 0) fail(`No released test begins with: ${prefixes.join(', ')}`);

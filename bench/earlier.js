import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const RELEASE = '9993a49';
const root = fileURLToPath(new URL('..', import.meta.url));
const git = (...args) => execFileSync('git', args, { cwd: root, maxBuffer: Infinity });

/** Builds an earlier commit, unless that has been done, and gives its folder. */
export function buildCommit(commit) {
  const id = String(git('rev-parse', '--short', `${commit}^{commit}`)).trim();
  const folder = join(root, 'build/bench', id);
  if (existsSync(join(folder, '.built'))) return folder;
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  const input = git('archive', id, 'src', 'scripts', 'package.json', 'tsconfig.json');
  execFileSync('tar', ['-x', '-C', folder], { input });
  symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'), 'junction');
  execFileSync(process.execPath, ['scripts/build.mjs', 'src'], { cwd: folder, stdio: 'inherit' });
  writeFileSync(join(folder, '.built'), '');
  return folder;
}

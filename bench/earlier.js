import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const git = (...args) => execFileSync('git', args, { cwd: root, maxBuffer: Infinity });

export const shortId = (commit) => String(git('rev-parse', '--short=7', `${commit}^{commit}`)).trim();

/** Builds an earlier commit, unless that has been done, and gives its folder. */
export function buildCommit(commit) {
  const id = shortId(commit);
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

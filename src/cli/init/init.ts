import { lstatSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { messageOf, shown, WrongCall } from '../mistakes.js';
import { printable, SOUND, type Stream } from '../terminal.js';
import { tsconfigWarnings } from '../tsconfig.js';
import { gitUrlOfThisCopy, packThisCopy, TARBALL } from './dependency.js';
import { manifestOf, starterFiles } from './starter.js';

/** Writes those files of a new project that the folder lacks, and says what the others must hold. */
export function init(place: string, out: Stream, err: Stream): number {
  const folder = resolve(place);
  const gitUrl = gitUrlOfThisCopy();
  const manifest = manifestOf(folder, gitUrl ?? `file:${TARBALL}`);
  const files = starterFiles(manifest);
  const paths = [...files.keys(), ...(gitUrl ? [] : [TARBALL])];
  const kept = paths.filter((path) => exists(join(folder, path)));
  // Before anything is written, since it may fail.
  if (!gitUrl && !kept.includes(TARBALL)) files.set(TARBALL, packThisCopy());

  for (const path of paths) {
    if (!kept.includes(path)) create(join(folder, path), files.get(path)!);
    out.line(`${kept.includes(path) ? 'kept ' : 'wrote'} ${printable(shown(join(folder, path)))}`);
  }
  if (kept.includes('tsconfig.json')) {
    for (const warning of tsconfigWarnings(join(folder, 'tsconfig.json'))) err.problem('warning', warning);
  }
  if (kept.includes('package.json')) {
    const { name: _name, private: _private, ...needed } = manifest;
    out.line(`\nYour package.json was not changed. Add to it what it lacks of this:\n`);
    out.json(needed);
  }
  const where = shown(folder) === '.' ? '' : `, in ${printable(shown(folder))}`;
  out.line(`\nNext${where}:\n  npm install\n  npm start\n  npm test`);
  return SOUND;
}

/** A broken link counts too. */
function exists(path: string): boolean {
  try {
    return lstatSync(path) !== undefined;
  } catch {
    return false;
  }
}

function create(file: string, content: string | Buffer): void {
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, content, { flag: 'wx' });
  } catch (cause) {
    const more = { details: [messageOf(cause)], hint: 'Name another folder.' };
    throw new WrongCall('CANNOT_WRITE', `${shown(file)} cannot be written.`, more);
  }
}

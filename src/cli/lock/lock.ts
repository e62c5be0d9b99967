import { readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { inspectApp } from '../../index.js';
import type { Options } from '../arguments.js';
import { isFile, write } from '../files.js';
import { shown } from '../mistakes.js';
import { loadConfig, type Project } from '../project.js';
import { count, FAULTY, printable, SOUND, type Stream } from '../terminal.js';
import { differences, formatLock, lockOf, methodsIn, NOT_SHOWN, parseLock } from './lock-file.js';

/** Writes the lock file, or with `--check` compares it with the app. Gives the exit code. */
export async function lock(project: Project, options: Options, out: Stream, err: Stream): Promise<number> {
  const file = options.out === undefined ? join(dirname(project.configFile), 'heddle.lock') : resolve(options.out);
  const name = printable(shown(file));
  const text = isFile(file) ? readFileSync(file, 'utf8') : undefined;
  const locked = text === undefined ? undefined : parseLock(text);
  if (options.check && typeof locked !== 'object') {
    const problem = locked === undefined ? 'does not exist' : `cannot be read at line ${locked}`;
    out.line(`${name} ${problem}. Write it with "heddle lock".`);
    return FAULTY;
  }

  // The caller's NODE_ENV differs from one machine to the next, so it must not choose the environment.
  process.env.NODE_ENV = 'development';
  const named = options.env ?? (text && /^environment: (.+?)\r?$/m.exec(text)?.[1]);
  const inspection = await inspectApp(await loadConfig(project, named || undefined));
  const { faults, beans } = inspection;
  for (const fault of faults) err.problem('fault', fault);
  if (faults.length > 0 && (!options.check || beans.length === 0)) return FAULTY;

  const now = lockOf(inspection);
  const existing = new Set(methodsIn(inspection).map(({ heading }) => heading));
  const changes = typeof locked === 'object' ? differences(locked, now, existing) : [];
  for (const change of changes) out.line(printable(change));
  const content = `${count(now.methods.size, 'advised method')} in "${now.env}"`;
  if (!options.check) {
    write(file, formatLock(now));
    out.line(`Wrote ${name}: ${content}.\n${NOT_SHOWN}`);
  } else if (changes.length > 0) {
    out.line(`\n${name} differs from the app. If that is meant, run "heddle lock" and commit the file.`);
  } else out.line(`${name} is up to date: ${content}.\n${NOT_SHOWN}`);
  return faults.length > 0 || (options.check && changes.length > 0) ? FAULTY : SOUND;
}

import { readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { inspectApp, type AnnotationUse, type Inspection } from '../../index.js';
import { isGuard, isInEffect } from '../../internal.js';
import { groupBy } from '../../support/lookups.js';
import { annotationText, valueText } from '../../support/value-text.js';
import type { Options } from '../arguments.js';
import { isFile, write } from '../files.js';
import { shown } from '../mistakes.js';
import { loadConfig, type Project } from '../project.js';
import { count, FAULTY, printable, SOUND, type Stream } from '../terminal.js';
import { differences } from './differences.js';
import { environmentIn, FORMAT, formatLock, lockOf, methodsIn, NOT_SHOWN, parseLock } from './lock-file.js';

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

  const named = options.env ?? (text && environmentIn(text));
  if (named === undefined && text?.trim()) {
    out.line(`${name} names no environment that can be read, and is left as it is. Name one with --env.`);
    return FAULTY;
  }

  // The caller's NODE_ENV differs from one machine to the next, so it must not choose the environment.
  process.env.NODE_ENV = 'development';
  const inspection = await inspectApp(await loadConfig(project, named || undefined));
  const { faults, beans } = inspection;
  for (const fault of faults) err.problem('fault', fault);
  if (faults.length > 0 && (!options.check || beans.length === 0)) return FAULTY;

  const lockedFormat = typeof locked === 'object' ? locked.format : FORMAT;
  const comparable = lockOf(inspection, lockedFormat);
  const now = options.check ? comparable : lockOf(inspection, FORMAT);
  const existing = new Set(methodsIn(inspection).map(({ heading }) => heading));
  const changes = typeof locked === 'object' ? differences(locked, comparable, existing) : [];
  for (const change of changes) out.line(printable(change));
  for (const caveat of caveats(inspection)) out.line(printable(`Note: ${caveat}`));
  if (now.format === FORMAT) for (const note of valueCaveats(inspection)) out.line(printable(`Note: ${note}`));
  const content = `${count(now.methods.size, 'advised method')} in "${now.env}"`;
  if (!options.check) {
    write(file, formatLock(now));
    out.line(`Wrote ${name}: ${content}.\n${NOT_SHOWN}`);
  } else if (changes.length > 0) {
    out.line(`\n${name} differs from the app. If that is meant, run "heddle lock" and commit the file.`);
  } else out.line(`${name} is up to date: ${content}.\n${NOT_SHOWN}`);
  if (now.format !== FORMAT)
    out.line(
      `Note: ${name} is in an older format, without the values of annotations. To renew it, run "${renewal(options)}" and commit the file.`,
    );
  return faults.length > 0 || (options.check && changes.length > 0) ? FAULTY : SOUND;
}

function renewal({ out }: Options): string {
  return out === undefined ? 'heddle lock' : `heddle lock --out ${printable(out)}`;
}

/** The guards whose value could change without a change to the lock. */
function valueCaveats(inspection: Inspection): string[] {
  const values = methodsIn(inspection).flatMap(({ method: { annotations, advice, signature } }) =>
    annotations
      .filter((use) => advice.length > 0 && isInEffect(use) && mayGuard(use))
      .map((use) => ({ ...valueText(use.value, use.name), text: annotationText(use), signature })),
  );
  // As the results of `hasRole('admin')` and `hasRole('user')` do.
  const byName = groupBy([...new Set(values.flatMap(({ functions }) => functions))], ({ name }) => name);
  const sharesName = ({ name }: { name: string }) => byName.get(name)!.length > 1;
  const partial = values.filter(({ isWhole, functions }) => !isWhole || functions.some(sharesName));
  return Array.from(
    groupBy(partial, ({ text }) => text),
    ([text, [first, ...others]]) => {
      const where = `${first!.signature}${others.length > 0 ? ` and ${others.length} more` : ''}`;
      return `${text} on ${where} is not locked in full. Give each function a name of its own, or pin the value with a rule's "carries".`;
    },
  );
}

/** A guard of the app's may read any annotation of the app's. */
function mayGuard({ annotation, name }: AnnotationUse): boolean {
  return annotation.enforced ? isGuard(annotation) : !name.startsWith('heddle.');
}

/** What this app in particular keeps out of the lock, or what may make the lock differ on another machine. */
function caveats({ beans, removed, settings, warnings }: Inspection): string[] {
  const namesOf = (list: readonly { readonly name: string }[]) => list.map(({ name }) => name).join(', ');
  const untyped = beans.filter(({ form, type, methods }) => form === 'factory' && !type && methods.length === 0);
  const unbuilt = warnings.filter(({ code }) => code === 'NOT_INSPECTED');
  const conditional = [...beans.filter((bean) => bean.conditional), ...removed];
  const variables = new Set(settings.flatMap(({ source }) => /^the variable (.+)/.exec(source)?.[1] ?? []));
  return [
    untyped.length > 0 &&
      `the methods of these factories are not locked, since they have no "type": ${namesOf(untyped)}.`,
    ...unbuilt.map(({ summary }) => `${summary} Its constructor threw, so the functions in them are not locked.`),
    conditional.length > 0 &&
      variables.size > 0 &&
      `settings came from this machine's ${[...variables].join(', ')}. If the "when" of ${namesOf(conditional)} reads one, the lock depends on it.`,
  ].filter((caveat) => caveat !== false);
}

import { readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { HeddleError, inspectApp } from '../../index.js';
import { inspectWiring } from '../../internal.js';
import type { Options } from '../arguments.js';
import { isFile, write } from '../files.js';
import { badUsage, shown, WrongCall } from '../mistakes.js';
import { loadConfig, type Project } from '../project.js';
import { FAULTY, SOUND, type Stream } from '../terminal.js';
import { Declarations, MARK, STRICT_MARK } from './declarations.js';
import { Modules, sourceOf } from './modules.js';
import { References } from './references.js';

/** Not heddle.config.d.ts, which the compiler would take for the output of heddle.config.ts, and leave out. */
const DEFAULT_NAME = 'heddle-env.d.ts';
const MOST_LINES_SHOWN = 10;

/** Gives the exit code. */
export async function types(project: Project, options: Options, out: Stream, err: Stream): Promise<number> {
  if (options.out !== undefined && !/\.[cm]?ts$/.test(options.out)) throw badEnding(options.out);
  const config = await loadConfig(project, options.env);
  const file = resolve(options.out ?? join(dirname(sourceOf(project.configFile, project)), DEFAULT_NAME));
  // Git and editors change line ends, and may add a byte order mark.
  const present = isFile(file) ? readFileSync(file, 'utf8').replace(/^\uFEFF|\r/g, '') : undefined;
  const isStrict = options.strict || present?.includes(STRICT_MARK);
  const form = /\.d\.[cm]?ts$/.test(file) ? 'signatures' : 'assertions';
  if (form === 'assertions' && !isStrict) throw badEnding(options.out!);

  const { inspection, wiring } = isStrict ? await inspectWiring(config) : { inspection: await inspectApp(config) };
  const { faults } = inspection;
  for (const fault of faults) err.problem('fault', fault);
  // Under --strict, a fault is just when a misspelt field should be marked. But a boot that failed early has no wiring.
  if (faults.length > 0 && !wiring) return FAULTY;

  const modules = new Modules(project);
  try {
    const declarations = new Declarations(new References(modules, file));
    const text = await declarations.write(inspection, wiring && { wiring, form });
    update(
      { file, present: present && declarations.withoutUnsaid(present), text, omissions: declarations.omissions },
      options,
      out,
    );
    return faults.length > 0 ? FAULTY : SOUND;
  } finally {
    modules.close();
  }
}

function badEnding(file: string): HeddleError {
  return badUsage(`--out must end in .d.ts, but is "${file}".`, { hint: 'With --strict it may also end in .ts.' });
}

interface Update {
  readonly file: string;
  readonly present: string | undefined;
  readonly text: string;
  readonly omissions: readonly string[];
}

function update({ file, present, text, omissions }: Update, options: Options, out: Stream): void {
  if (present?.trimEnd() === text.trimEnd()) return out.line(`${shown(file)} is up to date.`);
  if (options.check) throw stale(file, present, text);
  if (present?.trim() && !present.includes(MARK)) {
    const hint = 'Name another file with --out, or delete this one.';
    throw new WrongCall('CANNOT_WRITE', `${shown(file)} was not written by this command, so it is kept.`, { hint });
  }
  write(file, text);
  for (const omission of omissions) out.line(`${out.paint('yellow', 'Left out:')} ${omission}`);
  out.line(`Wrote ${shown(file)}.`);
}

function stale(file: string, present: string | undefined, wanted: string): HeddleError {
  const onlyIn = (sign: string, text: string, other: string): string[] => {
    const known = new Set(other.split('\n'));
    return text
      .split('\n')
      .flatMap((line) => (known.has(line) ? [] : `${sign} ${line.trim()}`))
      .slice(0, MOST_LINES_SHOWN);
  };
  return new HeddleError('TYPES_STALE', `${shown(file)} ${present === undefined ? 'does not exist' : 'is stale'}.`, {
    details: present === undefined ? [] : [...onlyIn('-', present, wanted), ...onlyIn('+', wanted, present)],
    hint: 'Run the same command without --check.',
  });
}

// The only two commands that open the database.
import { existsSync, readdirSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { HeddleError } from '../index.js';
import { inspectSchema, runMigrations, type SchemaReport } from '../plugins/domain/index.js';
import type { Options } from './arguments.js';
import { write } from './files.js';
import { badUsage, shown } from './mistakes.js';
import { loadConfig, type Project } from './project.js';
import { count, FAULTY, printable, SOUND, type Stream } from './terminal.js';

export async function migrate(project: Project, options: Options, out: Stream): Promise<number> {
  const names = await runMigrations(await loadConfig(project, options.env));
  for (const name of names) out.line(printable(name));
  out.line(names.length === 0 ? 'No migration is waiting.' : `Ran ${count(names.length, 'migration')}.`);
  return SOUND;
}

export async function schema(project: Project, options: Options, out: Stream): Promise<number> {
  const { write: name } = options;
  if (name !== undefined && !/^[\p{L}\p{N}_-]{1,100}$/u.test(name)) {
    throw badUsage('The name of a migration takes letters, digits, "_" and "-".', { hint: 'Try --write add-notes.' });
  }
  if (name === undefined && options.out !== undefined) throw badUsage('--out goes with --write NAME.');
  const report = await inspectSchema(await loadConfig(project, options.env));
  const { missing, conflicts, remarks, pending, migration, directory } = report;
  if (name !== undefined && pending.length > 0) {
    throw new HeddleError('MIGRATIONS_PENDING', 'A new migration could repeat one that has not run yet.', {
      details: pending,
      hint: 'Run "heddle migrate" first.',
    });
  }

  let file: string | undefined;
  if (name !== undefined && migration !== null) {
    const folder = resolve(options.out ?? directory ?? join(dirname(project.configFile), 'migrations'));
    write((file = join(folder, `${nextNumber(folder)}_${name}.mjs`)), migration);
  }
  if (options.json) out.json({ missing, conflicts, remarks, pending, file: file ?? null });
  else print(report, file, out);
  return options.check && missing.length + conflicts.length + pending.length > 0 ? FAULTY : SOUND;
}

function print(report: SchemaReport, file: string | undefined, out: Stream): void {
  const { missing, conflicts, remarks, pending, directory } = report;
  const sections = {
    'Migrations that have not run': pending,
    'The database lacks': missing,
    'To be mended by hand': conflicts,
    'Differences that stop nothing': remarks,
  };
  for (const [title, lines] of Object.entries(sections)) {
    if (lines.length > 0)
      out.line(`${out.paint('bold', `${title}:`)}\n${lines.map((line) => `  ${printable(line)}\n`).join('')}`);
  }
  if (file) out.line(`Wrote ${shown(file)}.${directory ? '' : ' To run it, set dataSource.migrations to its folder.'}`);
  else if (pending.length > 0) out.line('Run "heddle migrate".');
  else if (missing.length > 0) out.line('"heddle schema --write NAME" makes a migration that adds it.');
  else if (conflicts.length === 0) out.line('The database has all that the domain classes need.');
}

/** The time in UTC, as knex numbers its migrations. They run in the order of their names, so it comes after the last. */
function nextNumber(folder: string): string {
  const now = new Date().toISOString().replace(/\D/g, '').slice(0, 14);
  const numbers = (existsSync(folder) ? readdirSync(folder) : []).flatMap((name) => /^\d+/.exec(name)?.[0] ?? []);
  const last = numbers.sort().at(-1) ?? '';
  // Digits sort before the "_" that follows them.
  if (`${last}_` < `${now}_` || last === '') return now;
  // "10_" would sort before "9_", and a letter does not.
  return /^9+$/.test(last) ? `${last}z${now}` : String(BigInt(last) + 1n).padStart(last.length, '0');
}

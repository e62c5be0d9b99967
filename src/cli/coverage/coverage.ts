// `heddle coverage`: runs the tests, and reports which guards they saw refuse a call. aop/coverage does the counting.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { HeddleError } from '../../index.js';
import { COVERAGE_VARIABLE, readCounts, type CoverageRequest } from '../../internal.js';
import type { Call } from '../arguments.js';
import { shown, WrongCall } from '../mistakes.js';
import { findProject } from '../project.js';
import { FAULTY, SOUND, type Stream } from '../terminal.js';
import { runCommand } from './command.js';
import { printReport, reportOf } from './report.js';

export async function coverage({ options, program }: Call, out: Stream, err: Stream): Promise<number> {
  const advice = [...new Set(options.advice)];
  const configFile = configOf(options);
  const folder = mkdtempSync(join(resolve(tmpdir()), 'heddle-coverage-'));
  const asking = (inspects: boolean) => ({
    [COVERAGE_VARIABLE]: JSON.stringify({ folder, advice, inspects } satisfies CoverageRequest),
  });
  try {
    // The tests may boot only parts of the app, and the config knows the rest.
    const passedOn = (['env', 'tsconfig'] as const).flatMap((name) =>
      options[name] ? `--${name}=${options[name]}` : [],
    );
    const check = configFile && [process.execPath, process.argv[1]!, 'check', `--config=${configFile}`, ...passedOn];
    const checked = check ? await runCommand(check, asking(true), 'nowhere') : SOUND;
    if (checked > 128) return checked;
    const exitCode = await runCommand(program, asking(false), options.json ? 'stderr' : 'stdout');

    const report = reportOf(readCounts(folder), advice);
    if (checked !== SOUND) {
      const summary = `${shown(configFile!)} does not pass "heddle check", so methods that no test boots may be missing here.`;
      report.problems.push(
        new HeddleError('COVERAGE_INCOMPLETE', summary, {
          hint: 'Run heddle check, or choose another config with --config or --env.',
        }),
      );
    }
    const ok = report.problems.length === 0 && report.guards.every(({ refused }) => refused > 0);
    if (options.json) out.json({ ok, exitCode, guards: report.guards, uncounted: report.uncounted });
    else printReport(report, out);
    for (const problem of report.problems) err.problem(options.check ? 'fault' : 'warning', problem);
    return exitCode || (options.check && !ok ? FAULTY : SOUND);
  } finally {
    // A process that the tests left running may still be writing there.
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** Tests can do without a config file, unless one was named. */
function configOf(options: Call['options']): string | undefined {
  try {
    return findProject(options).configFile;
  } catch (error) {
    if (error instanceof WrongCall && !(options.config ?? options.env ?? options.tsconfig)) return undefined;
    throw error;
  }
}

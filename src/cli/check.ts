import { HeddleError, inspectApp, suggest, type AppConfig } from '../index.js';
import type { Options } from './arguments.js';
import { mayInjectFields } from './injects-fields.js';
import { placeData, WrongCall, type Place } from './mistakes.js';
import { placesOf } from './places/places.js';
import { loadConfig, type Project } from './project.js';
import { count, FAULTY, printable, SOUND, type Stream } from './terminal.js';
import { tsconfigWarnings } from './tsconfig.js';

export async function check(project: Project, options: Options, out: Stream, err: Stream): Promise<number> {
  const found = await inspect(project, options.env);
  const { env, beans, faults } = found;
  const ofTsconfig = project.tsconfigFile ? tsconfigWarnings(project.tsconfigFile, found.needsFields) : [];
  const warnings = [...ofTsconfig, ...found.warnings];
  const ok = faults.length === 0 && !(options.strict && warnings.length > 0);
  const places = await placesOf([...faults, ...warnings], beans);
  const asData = (problem: HeddleError) => dataOf(problem, places.get(problem)!);
  const report = (label: 'fault' | 'warning', problem: HeddleError) => {
    if (out.isTerminal) return out.problem(label, problem, places.get(problem));
    // Programs compare the text in a pipe, so it stays as it was released.
    out.problem(label, problem);
    err.diagnostic(label, problem, places.get(problem)!);
  };

  if (options.json) {
    out.json({ ok, env, beans: beans.length, faults: faults.map(asData), warnings: warnings.map(asData) });
  } else {
    for (const fault of faults) report('fault', fault);
    for (const warning of warnings) report('warning', warning);
    const subject = beans.length > 0 ? `${count(beans.length, 'bean')} in "${printable(env!)}": ` : '';
    const result = `${count(faults.length, 'fault')}, ${count(warnings.length, 'warning')}.`;
    out.line(subject + out.paint(ok ? 'green' : 'red', result));
  }
  return ok ? SOUND : FAULTY;
}

/** A config that does not load is a fault like any other: a warning about the tsconfig may be what explains it. */
async function inspect(project: Project, env: string | undefined) {
  try {
    const config = await loadConfig(project, env);
    const inspection = await inspectApp(config);
    const warnings = [...nearEnvironment(config, inspection.env), ...inspection.warnings];
    return { ...inspection, warnings, needsFields: mayInjectFields(config, inspection) };
  } catch (error) {
    if (!(error instanceof HeddleError) || error instanceof WrongCall) throw error;
    return { env: env ?? null, beans: [], faults: [error], warnings: [], needsFields: true };
  }
}

/** Any name is an environment, so a slip in one would have the wrong app checked in silence. */
function nearEnvironment({ environments }: AppConfig, env: string): HeddleError[] {
  const known = Object.keys(environments ?? {});
  if (known.includes(env)) return [];
  const suggestions = [...new Set([...suggest(env, known), ...known.filter((name) => name.startsWith(env))])];
  const more = { suggestions, hint: 'If not, give it an entry, which may be empty.' };
  return suggestions.length > 0 ? [new HeddleError('NEAR_MISS', `"environments" has no "${env}".`, more)] : [];
}

function dataOf(
  { code, summary, path, details, suggestions, hint, message }: HeddleError,
  places: readonly Place[],
): object {
  return { code, summary, path, details, suggestions, hint: hint ?? null, ...placeData(places[0]), places, message };
}

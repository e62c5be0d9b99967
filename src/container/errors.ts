// The errors that more than one part of the container raises. Each path ends at the bean that is at fault.
import { describeThrown } from '../errors/describe.js';
import { HeddleError } from '../errors/heddle-error.js';

export const CIRCULAR_IMPORT = 'A circular import can leave a class undefined.';

type Path = readonly string[];

/** Collects faults. `path` gives the names of the beans that led here; it is a function since only a fault needs it. */
export interface FaultReport {
  readonly faults: HeddleError[];
  path(): Path;
}

export function argumentCycle(path: Path): HeddleError {
  return new HeddleError('CIRCULAR_DEPENDENCY', `"${path.at(-1)}" is needed to construct itself.`, {
    path,
    hint: 'Inject one of these through a field instead of an argument: cycles of fields are allowed.',
  });
}

export function prototypeCycle(path: Path): HeddleError {
  return new HeddleError('CIRCULAR_DEPENDENCY', `Each "${path.at(-1)}" needs another, without end.`, {
    path,
    hint: 'All of these are prototypes. Give one another scope, or fetch it with app.get() when it is needed.',
  });
}

export function scopeMismatch(path: Path, singleton: string | undefined, isLive = false): HeddleError {
  const keeper = singleton === undefined ? 'A singleton of an inversify module' : `The singleton "${singleton}"`;
  const kept = isLive ? 'one value of the live bean' : "one request's";
  return new HeddleError('SCOPE_MISMATCH', `${keeper} would keep ${kept} "${path.at(-1)}".`, {
    path,
    hint: `Inject it through a field instead of an argument: a field is read anew ${isLive ? 'each time' : 'in each request'}.`,
  });
}

export function hostedArgument(path: Path, singleton: string, where: string): HeddleError {
  const summary = `The singleton "${singleton}" cannot take "${path.at(-1)}" as an argument: ${where} may not have made it yet.`;
  return new HeddleError('SCOPE_MISMATCH', summary, {
    path,
    hint: `Inject it through a field, or make "${singleton}" a provider too. The config can name a provider as it does a bean.`,
  });
}

export function appClosed(path: Path): HeddleError {
  const wanted = path.length > 0 ? `, so "${path.at(-1)}" cannot be had` : '';
  return new HeddleError('APP_CLOSED', `The app has been closed${wanted}.`, {
    path,
    hint: 'Finish or cancel work that uses the app before calling close().',
  });
}

/** Wraps what the user's code threw during a `step` such as "The factory". A HeddleError passes through as it is. */
export function beanFailed(step: string, path: Path, cause: unknown): HeddleError {
  if (cause instanceof HeddleError) return cause;
  const summary = `${step} of "${path.at(-1)}" failed: ${describeThrown(cause)}`;
  const readsField = step === 'The constructor' && summary.includes('properties of undefined');
  const hint = readsField ? 'Fields are injected after the constructor. Use them in @PostConstruct.' : undefined;
  return new HeddleError('BEAN_FAILED', summary, { path, hint, cause });
}

export function cannotSet(field: string | symbol, path: Path, cause: unknown): HeddleError {
  const owner = path.length > 0 ? ` of "${path.at(-1)}"` : '';
  const summary = `The field "${String(field)}"${owner} cannot be set: ${describeThrown(cause)}`;
  const hint = 'If the object is frozen, pass the bean to its constructor instead.';
  return new HeddleError('BEAN_FAILED', summary, { path, hint, cause });
}

/** Faults as one error to throw. */
export function gather(faults: readonly HeddleError[]): HeddleError {
  return HeddleError.gather(faults, `Wiring met ${faults.length} faults.`);
}

export { ungather } from '../errors/heddle-error.js';

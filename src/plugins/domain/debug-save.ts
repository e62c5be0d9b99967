import { checkOptions, type App, type Plugin } from '../../index.js';
import { FUNCTION, show } from '../../internal.js';
import { isThenable } from '../../support/promises.js';
import { log } from '../../support/reports.js';
import { isInstance, isPlainObject } from '../../support/values.js';

export interface DebugSaveOptions {
  /** Gets one line at a time; by default the app's logger, or else `console.warn`. */
  readonly log?: (line: string) => void;
}

interface Saveable {
  save(...args: unknown[]): unknown;
  readonly errors?: unknown;
}

/** Another app's `debugSave` goes when that app closes, so it does not count as the class's own. */
const ours = new WeakSet<object>();

/**
 * Gives every domain class that has a `save` a `debugSave`, which does the same and logs why it failed. A save has
 * failed when it throws, gives null or false, or gives nothing and leaves errors.
 */
export function debugSave(options: DebugSaveOptions = {}): Plugin {
  checkOptions(options, { log: FUNCTION }, 'debugSave()');
  return { name: 'debugSave', enhance: [(app) => addDebugSave(app, options)] };
}

function addDebugSave(app: App, options: DebugSaveOptions): void {
  const print = options.log ?? ((line) => log(app, 'warn', {}, line, () => console.warn(line)));

  function report(object: Saveable, outcome: { thrown: unknown } | undefined): void {
    const own = listErrors(object);
    // Sequelize keeps its errors only on what it throws. An Entity's own list is never the shorter.
    const thrown = listErrors(outcome?.thrown);
    const errors = thrown.length > own.length ? thrown : own;
    // Every Mongoose model is a function named "model".
    const { modelName, name } = object.constructor as { modelName?: unknown; name: string };
    print(`${typeof modelName === 'string' ? modelName : name} was not saved:`);
    for (const error of errors) print(`  ${describe(error)}`);
    if (outcome && errors.length === 0) {
      print(`  ${isInstance(outcome.thrown, Error) ? outcome.thrown.message.split('\n')[0] : show(outcome.thrown)}`);
    } else if (errors.length === 0) print('  it has no errors, so an event or save() itself declined');
  }

  function saveAndReport(this: Saveable, ...args: unknown[]): unknown {
    const returned = (result: unknown) => {
      const failed = result === undefined ? listErrors(this).length > 0 : result === null || result === false;
      if (failed) report(this, undefined);
      return result;
    };
    const threw = (thrown: unknown): never => {
      report(this, { thrown });
      throw thrown;
    };
    let result: unknown;
    try {
      result = this.save(...args);
    } catch (thrown) {
      threw(thrown);
    }
    return isThenable(result) ? result.then(returned, threw) : returned(result);
  }

  ours.add(saveAndReport);

  for (const type of app.domainClasses) {
    const { prototype } = type as { prototype: Record<string, unknown> };
    const hasItsOwn = 'debugSave' in prototype && !ours.has(prototype.debugSave as object);
    if (typeof prototype.save === 'function' && !hasItsOwn) {
      app.metaClass(type as new () => Saveable).method('debugSave', saveAndReport);
    }
  }
}

/** `errors` is an object with `allErrors` on an Entity, a list in Sequelize, and an object by path in Mongoose. */
function listErrors(subject: unknown): readonly unknown[] {
  const { errors } = Object(subject) as { errors?: { allErrors?: unknown } | null };
  const list = errors?.allErrors ?? errors;
  if (Array.isArray(list)) return list;
  const byPath = isPlainObject(list) ? Object.entries(list) : [];
  return byPath.flatMap(([field, error]) => {
    const { message, kind, value } = Object(error) as Record<string, unknown>;
    if (typeof message !== 'string') return [];
    return [kind === undefined ? { message: `${field}: ${message}` } : { field, code: kind, rejectedValue: value }];
  });
}

function describe(error: unknown): string {
  const { field, code, rejectedValue, path, validatorKey, type, value, message } = Object(error) as Record<
    string,
    unknown
  >;
  if (typeof field === 'string') return `${field}: ${String(code)}, rejected value ${show(rejectedValue)}`;
  if (typeof path === 'string')
    return `${path}: ${String(validatorKey ?? type ?? message)}, rejected value ${show(value)}`;
  return typeof message === 'string' ? message : show(error);
}

import type { App, Plugin } from '../../index.js';
import { checkOptions, FUNCTION, isThenable, show } from './options.js';

export interface DebugSaveOptions {
  /** Gets one line at a time; `console.warn` by default. */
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
  const { log = (line) => console.warn(line) } = options;

  function report(object: Saveable, outcome: { thrown: unknown } | undefined): void {
    const errors = listErrors(object.errors);
    log(`${object.constructor.name} was not saved:`);
    for (const error of errors) log(`  ${describe(error)}`);
    if (outcome && errors.length === 0) {
      log(`  ${outcome.thrown instanceof Error ? outcome.thrown.message.split('\n')[0] : show(outcome.thrown)}`);
    } else if (errors.length === 0) log('  it has no errors, so an event or save() itself declined');
  }

  function saveAndReport(this: Saveable, ...args: unknown[]): unknown {
    const returned = (result: unknown) => {
      const failed = result === undefined ? listErrors(this.errors).length > 0 : result === null || result === false;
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

  function addDebugSave(app: App): void {
    for (const type of app.domainClasses) {
      const { prototype } = type as { prototype: Record<string, unknown> };
      const hasItsOwn = 'debugSave' in prototype && !ours.has(prototype.debugSave as object);
      if (typeof prototype.save === 'function' && !hasItsOwn) {
        app.metaClass(type as new () => Saveable).method('debugSave', saveAndReport);
      }
    }
  }

  return { name: 'debugSave', enhance: [addDebugSave] };
}

function listErrors(errors: unknown): readonly unknown[] {
  const list = (errors as { allErrors?: unknown } | null | undefined)?.allErrors ?? errors;
  return Array.isArray(list) ? list : [];
}

function describe(error: unknown): string {
  const { field, code, rejectedValue } = Object(error) as Record<string, unknown>;
  if (typeof field === 'string') return `${field}: ${String(code)}, rejected value ${show(rejectedValue)}`;
  return error instanceof Error ? error.message : show(error);
}

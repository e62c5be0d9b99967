// The errors of advice that cannot be applied.
import { HeddleError } from '../../errors/heddle-error.js';
import type { Advice } from './registry.js';

const MOST_METHODS_LISTED = 25;

export function listed(signatures: Iterable<string>): string[] {
  const all = [...new Set(signatures)];
  const hidden = all.length - MOST_METHODS_LISTED;
  return hidden > 1 ? [...all.slice(0, MOST_METHODS_LISTED), `and ${hidden} more`] : all;
}

export function asyncAdviceOnSyncMethods({ body, pointcut }: Advice, signatures: Iterable<string>): HeddleError {
  const summary = `The advice ${body.name} is async, but matches methods that are not declared async.`;
  return new HeddleError('ASYNC_ADVICE_ON_SYNC_METHOD', summary, {
    details: [`Pointcut: ${pointcut}`, `Methods: ${listed(signatures).join(', ')}`],
    hint: 'Declare them async, make the advice synchronous, or add "&& execution(async * *(..))" to leave them out.',
  });
}

export function promiseFromBeforeAdvice({ body }: Advice, signature: string): HeddleError {
  const summary = `The before advice ${body.name} returned a promise, which ${signature} cannot wait for.`;
  return new HeddleError('ASYNC_ADVICE_ON_SYNC_METHOD', summary, {
    hint: 'The method did not run. Declare it async, or have the advice return nothing.',
  });
}

export function cannotWeave(bean: string, reason: string, hint: string, signatures: Iterable<string>): HeddleError {
  return new HeddleError('CANNOT_WEAVE', `The bean "${bean}" matches a pointcut, but ${reason}.`, {
    details: [`Methods: ${listed(signatures).join(', ') || 'those that a missing hook answers'}`],
    hint: `${hint}, or add "&& !bean(${JSON.stringify(bean)})" to the pointcut.`,
  });
}

export function throwFaults(faults: readonly HeddleError[]): void {
  if (faults.length > 0) throw HeddleError.gather(faults, `Advice cannot be applied, for ${faults.length} reasons.`);
}

// The errors of advice that cannot be applied.
import { HeddleError } from '../../errors/heddle-error.js';
import { IF_IT_RETURNS_A_PROMISE } from '../../errors/hints.js';
import type { Subject } from '../../errors/subjects.js';
import { pluginOf, type AnnotationUse } from '../../meta/metadata/annotations.js';
import { nameOf, nameOfMember, type Class, type MemberName } from '../../meta/reflect/classes.js';
import type { Gate } from '../../meta/weaving-support.js';
import type { AdviceChain } from './chain.js';
import type { Advisor } from './registry.js';

const MOST_METHODS_LISTED = 25;

export function listed(signatures: Iterable<string>): string[] {
  const all = [...new Set(signatures)];
  const hidden = all.length - MOST_METHODS_LISTED;
  return hidden > 1 ? [...all.slice(0, MOST_METHODS_LISTED), `and ${hidden} more`] : all;
}

export function asyncAdviceOnSyncMethods({ body, pointcut }: Advisor, signatures: Iterable<string>): HeddleError {
  const summary = `The advice ${body.name} is async, but matches methods that are not declared async.`;
  return new HeddleError('ASYNC_ADVICE_ON_SYNC_METHOD', summary, {
    details: [`Pointcut: ${pointcut}`, `Methods: ${listed(signatures).join(', ')}`],
    hint: `Declare them async. ${IF_IT_RETURNS_A_PROMISE} If the advice is your own, you can also make it synchronous, or add "&& execution(async * *(..))" to leave them out.`,
  });
}

export function promiseFromBeforeAdvice({ body }: Advisor, signature: string): HeddleError {
  const summary = `The before advice ${body.name} returned a promise, which ${signature} cannot wait for.`;
  return new HeddleError('ASYNC_ADVICE_ON_SYNC_METHOD', summary, {
    hint: `The method did not run. Declare it async, or have the advice return nothing. ${IF_IT_RETURNS_A_PROMISE}`,
  });
}

export function cannotWeave(bean: string, reason: string, hint: string, signatures: Iterable<string>): HeddleError {
  return new HeddleError('CANNOT_WEAVE', `The bean "${bean}" matches a pointcut, but ${reason}.`, {
    details: [`Methods: ${listed(signatures).join(', ') || 'those that a missing hook answers'}`],
    hint: `${hint}, or add "&& !bean(${JSON.stringify(bean)})" to the pointcut.`,
  });
}

/** A reason for `cannotWeave` or `cannotWeaveClass`. */
export function notConfigurable(key: MemberName): string {
  return `its property ${nameOfMember(key)} is not configurable`;
}

/** Why an enforced annotation meets no advice. */
export type Unadvised = 'no advice' | 'not selected' | 'never advised';

export function annotationUnadvised(use: AnnotationUse, carriers: readonly string[], why: Unadvised) {
  const { name } = use;
  const { by } = use.annotation;
  const advice = by === undefined ? 'advice' : `advice of "${by}"`;
  const aspect = by === undefined ? `an aspect whose pointcut has @annotation(${name})` : `the aspect "${by}"`;
  const plugin = pluginOf(use.annotation);
  const hints: Record<Unadvised, string> = {
    'no advice': `Add the plugin that brings it to "plugins"${plugin ? `: ${plugin}` : `, or register ${aspect}`}.`,
    'not selected':
      `Widen that advice's pointcut: @annotation(${name}) for a method, @within(${name}) for a class, ` +
      `get(@${name} * *) and set(@${name} * *) for an accessor.`,
    'never advised':
      "A class that is no bean must be in weaveClasses. Aspects, { value }, { live } and supplied beans, and inversify's constants are never advised.",
  };
  const summary = `@${name} is enforced, but stands where no ${advice} that names it runs.`;
  return new HeddleError('ANNOTATION_UNADVISED', summary, {
    details: [`On: ${listed(carriers).join(', ')}`],
    hint: hints[why],
  });
}

export function annotationOnNoMethod({ name }: AnnotationUse, member: string): HeddleError {
  return new HeddleError('ANNOTATION_UNADVISED', `@${name} is enforced, but advice cannot reach ${member}.`, {
    hint: 'Make it a method or an accessor. In a bean, a field that holds a function once the constructor has run will do too.',
  });
}

export function ranOnUnknownObject(type: Class | undefined, { key, annotations }: Gate): HeddleError {
  const method = [type !== Object && type && nameOf(type), nameOfMember(key)].filter(Boolean).join('.');
  const summary = `${method} ran without the advice of @${annotations[0]!.name}, on an object that is not a bean.`;
  return new HeddleError('ANNOTATION_UNADVISED', summary, {
    hint: 'Get the object from the app, or list its class in "weaveClasses". If a factory has just made it, make the call in an init hook.',
  });
}

const EARLY_USES = {
  kept: [
    'a reference to it that is kept from the constructor goes past the advice',
    'Keep an arrow function that calls it, such as (...args) => this.method(...args), or take the reference in an init hook.',
  ],
  called: ['the constructor calls it before there is any advice', 'Make the call in an init hook.'],
} as const;

export function earlyUse(kind: 'kept' | 'called', isCertain: boolean) {
  return { kind, reason: EARLY_USES[kind][0], isCertain };
}

export function usedTooEarly(
  signature: string,
  skipped: AdviceChain,
  use: Omit<ReturnType<typeof earlyUse>, 'reason'>,
) {
  const [reason, hint] = EARLY_USES[use.kind];
  const summary = `${signature} is ${use.isCertain ? 'guarded' : 'advised'}, but ${reason}.`;
  const details = [`Advice: ${skipped.entries.map(({ advice }) => advice.body.name).join(', ') || 'none yet'}`];
  return new HeddleError(use.isCertain ? 'CANNOT_WEAVE' : 'METHOD_UNADVISED', summary, { details, hint });
}

export function guardMissing(signature: string, { name }: AnnotationUse): HeddleError {
  return new HeddleError(
    'ANNOTATION_UNADVISED',
    `${signature} did not run: @${name} is enforced, and meets no advice.`,
    {
      hint: 'Its advice has been undone, or is not woven yet. Advice that an init hook needs belongs in an aspect or in "advice".',
    },
  );
}

export function methodGone(signature: string): HeddleError {
  return new HeddleError(
    'MISSING_METHOD',
    `${signature} was called through a kept reference, but is no method any more.`,
  );
}

export function cannotWeaveClass(name: string, reason: string, hint: string): HeddleError {
  return new HeddleError('CANNOT_WEAVE', `The class ${name} matches a pointcut, but ${reason}.`, { hint });
}

export function subclassFoundLate(name: string, signatures: readonly string[]): HeddleError {
  const summary = `The subclass ${name} was found only now, so earlier calls of its own methods went without advice.`;
  return new HeddleError('METHOD_UNADVISED', summary, {
    details: [`Methods: ${listed(signatures).join(', ')}`],
    hint: `Add ${name} to weaveClasses.`,
  });
}

export function guardClosed(signature: string): HeddleError {
  return new HeddleError(
    'APP_CLOSED',
    `${signature} did not run: it is guarded, and the app that guards it is closed.`,
    {
      hint: 'Let the work that is under way finish before app.close().',
    },
  );
}

export function closedDuringRequest(signature: string): HeddleError {
  const summary = `${signature} did not run: the app closed during this request, and its advice went with it.`;
  return new HeddleError('APP_CLOSED', summary, { hint: 'To have close() wait for requests, set "timeouts.drain".' });
}

/** `reason` completes "…, but". */
export function outOfReach(
  { body, pointcut }: Selector,
  signatures: readonly string[],
  reason: string,
  isFault: boolean,
) {
  const summary = `The pointcut of ${body.name} selects ${listed(signatures).join(', ')}, but ${reason}.`;
  return new HeddleError(isFault ? 'CANNOT_WEAVE' : 'METHOD_UNADVISED', summary, {
    details: [`Pointcut: ${pointcut}`],
    hint: 'If no advice is meant to run there, leave it out of the pointcut.',
  });
}

/** What the reports need of advice, which an entry of `annotate` can give too. */
export type Selector = Pick<Advisor, 'selects' | 'pointcut' | 'guard'> & {
  readonly body: { readonly name: string; readonly subject?: Subject };
};

export function guardTooLate(signature: string, bean: string): HeddleError {
  const summary = `${signature} is guarded, but instances of "${bean}" may exist that its advice cannot reach.`;
  return new HeddleError('CANNOT_WEAVE', summary, {
    hint: 'Make the change during the boot, in "enhance" or "bootstrap".',
  });
}

export function throwFaults(faults: readonly HeddleError[]): void {
  if (faults.length > 0) throw HeddleError.gather(faults, `Advice cannot be applied, for ${faults.length} reasons.`);
}

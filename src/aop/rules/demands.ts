// Whether the advice that an `every` rule demands really acts on each call of a method.
import { enforced } from '../../meta/members/shadows.js';
import { isGuard, type AnnotationUse } from '../../meta/metadata/annotations.js';
import { annotationText, isSameValue } from '../../support/value-text.js';
import type { ChainEntry } from '../advice/chain.js';
import { enforcedByClass, serving } from '../advice/guards.js';
import type { Advisor } from '../advice/registry.js';
import { usesSeen, type BeanFacts, type Shadow } from '../pointcut/facts.js';

export interface MethodWithAdvice {
  readonly owner: BeanFacts;
  readonly method: Shadow;
  readonly entries: readonly ChainEntry[];
}

/**
 * Why one entry of the method's chain may fail to act, in words that follow the method's name.
 *
 * @param carried The annotation that the rule asks for. Its own value is no exemption.
 */
export function whyIdle(
  { owner, method }: MethodWithAdvice,
  entry: ChainEntry,
  label: string,
  carried?: AnnotationUse,
): string | undefined {
  if (entry.test) return `meets ${label} only on some calls`;
  const exemption = entry.advice.traits?.exemption?.((name) => usesSeen(owner, method, name)[0]);
  if (!exemption || exemption.name === carried?.name) return undefined;
  return `is exempt from ${label} by ${annotationText(exemption)}`;
}

/** The same, for advice further out that may answer in its place. */
export function whySkipped({ entries }: MethodWithAdvice, entry: ChainEntry, label: string): string | undefined {
  const outer = entries.slice(0, entries.indexOf(entry)).find(({ advice }) => advice.skipsOn !== undefined)?.advice;
  return outer && !entry.advice.traits?.onlyForBody
    ? `skips ${label} on ${outer.skipsOn}, since ${outer.body.name} runs outside it`
    : undefined;
}

/** Whether the advice is known to be a check. Other advice may be a timer that is meant to see only the calls that do work. */
export function isCheck({ owner, method, entries }: MethodWithAdvice, { advice }: ChainEntry): boolean {
  const serves = (onClass: boolean) => (use: AnnotationUse) =>
    isGuard(use.annotation) && serving({ entries, flowEntries: [] }, use, onClass).includes(advice);
  if (advice.kind === 'before' || advice.guard) return true;
  return enforced(method).some(serves(false)) || enforcedByClass(owner, method).some(serves(true));
}

/** The entries that serve the annotation on this method. A handler of errors must not pass for the check. */
export function entriesServing({ method, entries }: MethodWithAdvice, wanted: AnnotationUse): ChainEntry[] {
  const onClass = !method.annotations.some(({ name }) => name === wanted.name);
  const advisors = serving({ entries, flowEntries: [] }, wanted, onClass);
  const checks = advisors.filter(({ kind }) => kind !== 'afterThrowing');
  return entries.filter(({ advice }) => (checks.length > 0 ? checks : advisors).includes(advice));
}

/** How the method fails to have that annotation with an equal value, where its advice will read it. */
export function whyNotCarried(
  { owner, method }: MethodWithAdvice,
  wanted: AnnotationUse,
  readers: readonly Advisor[],
): string | undefined {
  const seen = usesSeen(owner, method, wanted.name);
  const text = annotationText(wanted);
  if (seen.length === 0) return `does not carry ${text}`;
  const isEqual = ({ value }: AnnotationUse) => isSameValue(value, wanted.value);
  if (isEqual(seen[0]!)) return undefined;
  if (seen.some(isEqual)) {
    if (readers.some(({ traits }) => traits?.readsEveryValue)) return undefined;
    return `carries ${annotationText(seen[0]!)} above ${text}, and its advice may read only the topmost`;
  }
  const texts = seen.map(annotationText);
  if (texts.includes(text)) return `carries a value that only looks like that of ${text}: use the very same one`;
  const givenBy = owner.annotator?.placeOf(seen[0]!);
  return `carries ${texts.join(' and ')}${givenBy ? ` from ${givenBy}` : ''}, not ${text}`;
}

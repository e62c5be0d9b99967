// Finds where a bean's own code gets past its advice, which is put on an instance only once that has been built.
import { HeddleError } from '../../errors/heddle-error.js';
import { lineage, sourceOf, type Class, type MemberName } from '../../meta/reflect/classes.js';
import { replacements, usesInConstruction, type MemberUse } from '../../meta/reflect/early-uses.js';
import { chainFor } from '../advice/chain.js';
import { enforced, isGuarded } from '../advice/guards.js';
import type { AdviceRegistry } from '../advice/registry.js';
import { isInstanceMethod, signatureOf, type BeanFacts, type Shadow } from '../pointcut/facts.js';
import type { BeanMethods, UnreachableMember } from './bean-methods.js';

export interface Bypass extends UnreachableMember {
  readonly how: MemberUse['how'];
  /** Whether it is certain that a guard would be skipped. */
  readonly isFault: boolean;
  /** The names of the advice that is skipped. */
  readonly advice: readonly string[];
}

const MENTION = /\bthis\.([\p{ID_Continue}$]+)(\()?/gu;
/** A constructor, or a field whose value comes from a call on `this`. It only says when to parse. */
const MAY_CALL_EARLY = /\bconstructor\s*\(|=[^;>=]*\bthis\.[\p{ID_Continue}$#]+\(/u;

const REASONS = {
  kept: 'a reference to it that is kept from the constructor goes past the advice',
  called: 'the constructor calls it before there is any advice',
  replaced: 'its class assigns it another function, which meets no advice',
};
const HINTS = {
  kept: 'Keep an arrow function that calls it, such as (...args) => this.method(...args), or take the reference in an init hook.',
  called: 'Make the call in an init hook.',
  replaced: 'Keep that function in a field of its own, and call it from the method.',
};

/** A cheap test that spares most beans the search for their methods. */
export function mayBypass({ type: { type } }: BeanFacts, own: readonly Shadow[] = []): boolean {
  if (!lineage(type).some((owner) => sourceOf(owner).includes('this.'))) return false;
  const isMethod = (name: MemberName) => name in type.prototype || own.some(({ key }) => key === name);
  return [...mentionsIn(type).keys()].some(isMethod);
}

/** Any advice minds a reference that is kept. Only a guard minds a call from the constructor, or a replacement. */
export function bypassesOf(registry: AdviceRegistry, { bean, methods, hasFields }: BeanMethods): Bypass[] {
  if (bean.isNoBean) return [];
  const { type } = bean.type;
  const mentions = mentionsIn(type);
  const suspects = methods.flatMap((method) => {
    const isOnlyCalled = isInstanceMethod(method) ? mentions.get(method.key) : undefined;
    const chain = isOnlyCalled === undefined ? undefined : chainFor(registry.all, bean, method);
    if (!chain?.entries.length) return [];
    const guarded = isGuarded(registry, chain, bean, method);
    return guarded || !isOnlyCalled
      ? { method, guarded, advice: chain.entries.map(({ advice }) => advice.body.name) }
      : [];
  });
  if (suspects.length === 0) return [];

  const names = new Map(methods.map(({ key, names }) => [key, names]));
  // Advice goes around a field that hides the method, or that is the method under another name.
  const isAdvised = ({ how, member, field, isWhole }: MemberUse) =>
    how === 'kept' &&
    (field === member || (isWhole && !field!.startsWith('#') && (names.get(field!)?.includes(member) ?? !hasFields)));
  const uses = new Map<MemberName, MemberUse[]>();
  for (const use of [...usesInConstruction(type), ...replacements(type)]) {
    if (!isAdvised(use) && !uses.get(use.member)?.push(use)) uses.set(use.member, [use]);
  }
  return suspects.flatMap(({ method, guarded, advice }) => {
    const found = (uses.get(method.key) ?? []).filter(({ how }) => guarded || how === 'kept');
    // A guard on a whole class is not meant for the helpers that build an instance.
    const skipping = found.find(
      ({ how, certain }) => certain && (how === 'kept' ? guarded : enforced(method).length > 0),
    );
    const how = (skipping ?? found[0])?.how;
    return how ? { method, advice, how, reason: REASONS[how], isValue: false, isFault: skipping !== undefined } : [];
  });
}

export function bypassReport(bean: BeanFacts, { method, how, reason, isFault, advice }: Bypass): HeddleError {
  const summary = `${signatureOf(bean, method)} is ${isFault ? 'guarded' : 'advised'}, but ${reason}.`;
  return new HeddleError(isFault ? 'CANNOT_WEAVE' : 'METHOD_UNADVISED', summary, {
    details: [`Advice: ${advice.join(', ')}`],
    hint: HINTS[how],
  });
}

const mentioned = new WeakMap<Class, ReadonlyMap<MemberName, boolean>>();

/** Each `x` of `this.x` that may be used early or replaced, with whether it is only ever called. */
function mentionsIn(type: Class): ReadonlyMap<MemberName, boolean> {
  const known = mentioned.get(type);
  if (known) return known;
  const found = new Map<MemberName, boolean>();
  const sources = lineage(type).map(sourceOf);
  const countsCalls = sources.some((source) => MAY_CALL_EARLY.test(source));
  for (const [, name, call] of sources.flatMap((source) => [...source.matchAll(MENTION)])) {
    if (!call) found.set(name!, false);
    else if (countsCalls && !found.has(name!)) found.set(name!, true);
  }
  mentioned.set(type, found);
  return found;
}

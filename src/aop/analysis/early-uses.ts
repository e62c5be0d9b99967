// A constructor gets at its bean's methods before they have advice. A gate still runs a method's guards. For what no
// gate covers, which is a function in a field and advice that is no guard, the class's source is the only evidence.
import { isReplacedByField } from '../../meta/members/function-fields.js';
import { enforced } from '../../meta/members/shadows.js';
import { mentionsIn, usesInConstruction } from '../../meta/reflect/constructor-uses.js';
import { hasGate } from '../../meta/weaving-support.js';
import { earlyUse } from '../advice/errors.js';
import { rowAtGate, rowOf, type Row } from '../advice/guards.js';
import type { AdviceRegistry } from '../advice/registry.js';
import { isInstanceMethod } from '../pointcut/facts.js';
import type { BeanMethods } from './bean-methods.js';

/** Each row's chain is the advice that is skipped. */
export function earlyUseRows(registry: AdviceRegistry, listed: BeanMethods): Row[] {
  const { bean, methods, hasFields, gatedAtBuild } = listed;
  if (registry.all.length === 0 || bean.isNoBean || listed.isPartial || listed.unreachableBecause) return [];
  const { type } = bean.type;
  const mentions = mentionsIn(type);
  const suspects = methods
    .filter((method) => isInstanceMethod(method) && mentions.has(method.key))
    .map((method) => rowOf(registry, registry.all, bean, method))
    .filter(
      ({ method, guards, chain }) => chain.entries.length > 0 && (guards.length > 0 || !mentions.get(method.key)),
    );
  if (suspects.length === 0) return [];

  const names = new Map(methods.map(({ key, names }) => [key, names]));
  const uses = usesInConstruction(type);
  return suspects.flatMap((row) => {
    const { method, guards, chain } = row;
    const own = uses.filter(({ member }) => member === method.key);
    const isGated =
      (gatedAtBuild?.has(method.key) ?? hasGate(bean.base, method.key)) && !isReplacedByField(type, method.key);
    const atGate = isGated ? rowAtGate(row).chain.entries : [];
    const entries = chain.entries.filter((entry) => !atGate.includes(entry));
    const losesGuard = guards.some(({ metBy }) => entries.some(({ advice }) => metBy.includes(advice)));
    const found = own.filter(({ how, certain, field, isWhole, isBound }) => {
      // A gate hears for itself of a call that may happen.
      if (how === 'called') return guards.length > 0 && (certain || !isGated);
      // Advice goes around a field that hides the method, or that is the method under another name.
      const isAdvised =
        field === method.key ||
        (isWhole && !field!.startsWith('#') && (names.get(field!)?.includes(method.names[0]!) ?? !hasFields));
      return !isAdvised && entries.length > 0 && (isBound || !isGated);
    });
    // A guard on a whole class is not meant for the helpers that build an instance.
    const sure = found.find(
      ({ how, certain }) => certain && (how === 'kept' ? losesGuard : enforced(method).length > 0),
    );
    const how = (sure ?? found[0])?.how;
    if (!how) return [];
    const skipped = how === 'kept' ? { ...chain, entries } : chain;
    return { ...row, guards: [], chain: skipped, unreachableBecause: earlyUse(how, sure !== undefined) };
  });
}

// Turns a bean's join points into rows.
import { ANNOTATION } from '../../meta/metadata/annotations.js';
import { ownFacts } from '../../meta/metadata/recording.js';
import { lineage } from '../../meta/reflect/classes.js';
import { candidatesFor, EMPTY_CHAIN } from '../advice/chain.js';
import { rowOf, unservedOnClass, type Row } from '../advice/guards.js';
import type { AdviceRegistry, Advisor } from '../advice/registry.js';
import { CALL, type BeanFacts, type Shadow } from '../pointcut/facts.js';
import type { BeanMethods, UnreachableMember } from './bean-methods.js';
import { earlyUseRows } from './early-uses.js';
import { shadowOf } from '../../meta/members/shadows.js';

const IS_FUNCTION = { kind: 'function', reason: 'the bean is a function, and only methods are advised' } as const;
const NO_METHOD = { kind: 'no method', reason: 'it is no method' } as const;

export function rowsOf(registry: AdviceRegistry, listed: BeanMethods): Row[] {
  const calls = (registry.rules ? callOf(listed) : []).map(({ method, because }) =>
    rowOf(registry, [], listed.bean, method, undefined, because),
  );
  return [...methodRows(registry, listed), ...missedRows(registry, listed), ...nonMethodRows(listed), ...calls];
}

/** A bean that is a function does its work when it is called, so a rule takes that call for a method. */
export function callOf({ bean }: BeanMethods): UnreachableMember[] {
  // Of any realm, `Function.prototype` is itself a function.
  for (let base = bean.base; base !== null; base = Object.getPrototypeOf(base) as object | null) {
    if (typeof base !== 'function') continue;
    const shape = { length: 0, async: bean.type.type.name === 'AsyncFunction' };
    return [{ method: shadowOf(CALL, shape, [bean.declaredType ?? bean.type]), because: IS_FUNCTION }];
  }
  return [];
}

/** One row for each of `methods`, in their order. */
export function methodRows(registry: AdviceRegistry, listed: BeanMethods, tried = registry.all): readonly Row[] {
  const { bean, methods, unreachableBecause } = listed;
  const isWhole = !unreachableBecause && tried === registry.all;
  const known = isWhole && bootRowsOf(registry, bean, methods);
  if (known) return known;
  const advisors = unreachableBecause ? [] : candidatesFor(tried, bean, methods);
  const unserved = unservedOnClass(advisors, bean, methods);
  const rows = methods.map((method) => rowOf(registry, advisors, bean, method, unserved, unreachableBecause));
  if (isWhole && unserved.size === 0) bootRows.get(registry)?.set(methods, { advisors: tried, rows });
  return rows;
}

/** The boot wants a bean's rows three times: to place its gates, to weave it, and to verify it. */
const bootRows = new WeakMap<
  AdviceRegistry,
  WeakMap<readonly Shadow[], { advisors: readonly Advisor[]; rows: readonly Row[] }>
>();

export function keepRows(registry: AdviceRegistry, isBooting: boolean): void {
  if (isBooting) bootRows.set(registry, new WeakMap());
  else bootRows.delete(registry);
}

/** What `methodRows` gave for the very same methods, bean and advice, if each annotation on the class was served. */
export function bootRowsOf(
  registry: AdviceRegistry,
  bean: BeanFacts,
  methods: readonly Shadow[],
): readonly Row[] | undefined {
  const known = bootRows.get(registry)?.get(methods);
  return known?.advisors === registry.all && known.rows[0]?.owner === bean && !registry.closed ? known.rows : undefined;
}

/** What else advice misses: some fields, and the methods that a constructor uses. */
export function missedRows(registry: AdviceRegistry, listed: BeanMethods): Row[] {
  const { bean, unreachable = [] } = listed;
  const fields = unreachable.map(({ method, because }) => rowOf(registry, [], bean, method, undefined, because));
  return [...fields, ...earlyUseRows(registry, listed)];
}

/** The members with an enforced annotation that are no join point. */
function nonMethodRows({ bean: owner, methods, hasFields, isPartial }: BeanMethods): Row[] {
  // A plain object that a factory gives in place of its declared class need not have all of that class's members.
  if (owner.type === owner.declaredType || isPartial) return [];
  const facts = lineage(owner.type.type).flatMap((type) => ownFacts(ANNOTATION, type));
  return facts.flatMap(({ member, placement, value: source }) => {
    if (member === undefined || !source.annotation.enforced || (placement === 'field' && !hasFields)) return [];
    if (methods.some(({ key, isStatic }) => key === member && !isStatic)) return [];
    const method = shadowOf(member, { length: 0, async: false }, [owner.type]);
    const guard = { kind: 'annotation', source, onClass: false, metBy: [], isMet: false } as const;
    return { owner, method, guards: [guard], chain: EMPTY_CHAIN, unreachableBecause: NO_METHOD };
  });
}

// Which declarations of a guarded method get a gate. The gate itself is in meta/patching/gate.ts.
import { overriddenShadow } from '../../meta/members/class-members.js';
import { describesParameters, type AnnotationUse } from '../../meta/metadata/annotations.js';
import type { MemberName } from '../../meta/reflect/classes.js';
import { gateMember, hasChanges, mixinsOf, prototypesOf, unadvisedOwn, type Gate } from '../../meta/weaving-support.js';
import { ALL_SERVED, rowAtGate, rowOf, type Row } from '../advice/guards.js';
import type { AdviceRegistry } from '../advice/registry.js';
import type { WeaveTarget } from '../analysis/bean-methods.js';
import { declarerIndex } from '../invocation/advised-method.js';
import type { Shadow } from '../pointcut/facts.js';

type Unserved = ReadonlySet<AnnotationUse>;

/** Gates each guarded method on the class that declares it, and on those that it overrides if they are guarded too. */
export function placeGates(registry: AdviceRegistry, target: WeaveTarget, rows: readonly Row[]): void {
  for (const row of rows) {
    if (row.guards.length === 0) continue;
    const { method, guards } = rowAtGate(row);
    if (guards.length === 0) continue;
    const { key, access, isStatic, declarers } = method;
    let unserved = ALL_SERVED;
    for (const guard of guards)
      if (guard.kind === 'annotation' && !guard.isMet) unserved = new Set(unserved).add(guard.source);
    const own = prototypesOf(isStatic ? target.type.type : target.base);
    const mixins = !isStatic && own.some(hasChanges) ? own.flatMap((each) => mixedInto(each, key)) : [];
    for (const holder of mixins.length > 0 ? [...own, ...mixins] : own) {
      const at = declarers.findIndex(({ type }) => (isStatic ? type : type.prototype) === holder);
      if (unadvisedOwn(holder, key) && isGuardedAbove(registry, target, method, at, unserved))
        gateMember(holder, key, access);
    }
  }
}

/** The same, for a guarded method that is mixed into one object. */
export function gateMixedIn(instance: object, { key, access }: Shadow): void {
  for (const holder of mixedInto(instance, key)) if (unadvisedOwn(holder, key)) gateMember(holder, key, access);
}

function mixedInto(holder: object, key: MemberName): object[] {
  return mixinsOf(holder, key).flatMap(({ prototype }) => prototypesOf(prototype));
}

/**
 * The method whose guards the gate runs: the receiver's, but with the `async` and the parameters of the declaration that
 * the gate stands on. Nothing if that one is not guarded, since another bean may have put the gate on a shared superclass.
 */
export function shadowAt(
  registry: AdviceRegistry,
  target: WeaveTarget,
  method: Shadow,
  gate: Gate,
  unserved: Unserved,
) {
  const at = declarerIndex(method, gate);
  if (at <= 0) return method;
  if (!isGuardedAbove(registry, target, method, at, unserved)) return undefined;
  const { async, annotations } = overriddenShadow(method, at);
  const ofParameters = ({ annotation }: AnnotationUse) => describesParameters(annotation);
  return {
    ...method,
    async,
    annotations: [...method.annotations.filter((use) => !ofParameters(use)), ...annotations.filter(ofParameters)],
  };
}

/** An annotation on an override does not guard the method that it overrides. A guard on the class or a pointcut may. */
function isGuardedAbove(registry: AdviceRegistry, target: WeaveTarget, method: Shadow, at: number, unserved: Unserved) {
  if (at <= 0) return true;
  const overridden = overriddenShadow(method, at);
  const annotated = target.annotator?.apply(target, overridden) ?? overridden;
  return rowAtGate(rowOf(registry, registry.lastOpen, target, annotated, unserved)).guards.length > 0;
}

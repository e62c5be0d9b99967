// Which declarations of a guarded method get a gate. The gate itself is in meta/patching/gate.ts.
import type { AnnotationUse } from '../../meta/metadata/annotations.js';
import { gateMember, prototypesOf, unadvisedOwn, type Gate } from '../../meta/weaving-support.js';
import { rowAtGate, rowOf, type Row } from '../advice/guards.js';
import type { AdviceRegistry } from '../advice/registry.js';
import type { WeaveTarget } from '../analysis/bean-methods.js';
import { declarerIndex } from '../invocation/advised-method.js';
import type { Shadow } from '../pointcut/facts.js';

type Unserved = ReadonlySet<AnnotationUse>;

/** Gates each guarded method on the class that declares it, and on those that it overrides if they are guarded too. */
export function placeGates(registry: AdviceRegistry, target: WeaveTarget, rows: readonly Row[]): void {
  for (const { method, guards } of rows.map(rowAtGate)) {
    if (guards.length === 0) continue;
    const { key, access, isStatic, declarers } = method;
    const unserved = new Set(
      guards.flatMap((guard) => (guard.kind === 'annotation' && !guard.isMet ? guard.source : [])),
    );
    for (const holder of prototypesOf(isStatic ? target.type.type : target.base)) {
      const at = declarers.findIndex(({ type }) => (isStatic ? type : type.prototype) === holder);
      if (unadvisedOwn(holder, key) && isGuardedAbove(registry, target, method, at, unserved))
        gateMember(holder, key, access);
    }
  }
}

/** Whether the method's guards are meant for this gate. Another bean's guard may have put it on a shared superclass. */
export function isGuardedAt(
  registry: AdviceRegistry,
  target: WeaveTarget,
  method: Shadow,
  gate: Gate,
  unserved: Unserved,
) {
  if (gate.annotations.some(({ isGuard, onClass }) => isGuard && !onClass)) return true;
  return isGuardedAbove(registry, target, method, declarerIndex(method, gate), unserved);
}

/** An annotation on an override does not guard the method that it overrides. A guard on the class or a pointcut may. */
function isGuardedAbove(registry: AdviceRegistry, target: WeaveTarget, method: Shadow, at: number, unserved: Unserved) {
  if (at <= 0) return true;
  const overridden = { ...method, declarers: method.declarers.slice(at), annotations: [] };
  const annotated = target.annotator?.apply(target, overridden) ?? overridden;
  return rowAtGate(rowOf(registry, registry.lastOpen, target, annotated, unserved)).guards.length > 0;
}

// Why a piece of advice is on a method. Only the command asks, for its table of entry points.
import { serving, type Row } from '../aop/advice/guards.js';
import type { Advisor } from '../aop/advice/registry.js';
import { isGuard, type AnnotationUse } from '../meta/metadata/annotations.js';

export interface Demands {
  /** Whether the method may not run without it: by an enforced annotation, a rule, or its own option `guard`. */
  readonly isDemanded: boolean;
  serves(use: AnnotationUse & { readonly on: 'method' | 'class' }): boolean;
}

const described = new WeakMap<object, readonly [Row, Advisor]>();

export function noteDemands(description: object, row: Row, advice: Advisor): void {
  described.set(description, [row, advice]);
}

/** @param description Advice as an inspection lists it. */
export function demandsOn(description: object): Demands {
  const [{ guards, chain }, advice] = described.get(description)!;
  return {
    isDemanded: guards.some(
      (guard) => guard.metBy.includes(advice) && (guard.kind !== 'annotation' || isGuard(guard.source.annotation)),
    ),
    serves: (use) => serving(chain, use, use.on === 'class').includes(advice),
  };
}

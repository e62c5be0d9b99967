// Why a piece of advice is on a method, and which annotations count there. Only the command asks.
import { serving, type Guard, type Row } from '../aop/advice/guards.js';
import type { Advisor } from '../aop/advice/registry.js';
import { isGuard, type AnnotationUse } from '../meta/metadata/annotations.js';

export interface Demands {
  /** Whether the method may not run without it: by an enforced annotation, its own option `guard`, or a rule. */
  readonly isDemanded: boolean;
  serves(use: AnnotationUse & { readonly on: 'method' | 'class' }): boolean;
}

const described = new WeakMap<object, readonly [Row, Advisor]>();
const inEffect = new WeakSet<AnnotationUse>();

export function noteInEffect(description: AnnotationUse): void {
  inEffect.add(description);
}

/** False if a nearer one of its name replaces it, or if it is a class's and its advice leaves the method out. */
export function isInEffect(description: AnnotationUse): boolean {
  return inEffect.has(description);
}

export function noteDemands(description: object, row: Row, advice: Advisor): void {
  described.set(description, [row, advice]);
}

/** @param description Advice as an inspection lists it. */
export function demandsOn(description: object): Demands {
  const [{ guards, chain }, advice] = described.get(description)!;
  const makesGuard = ({ kind, source }: Guard) => {
    if (kind === 'annotation') return isGuard(source.annotation);
    // A rule may as well ask for a timer.
    return kind === 'advisor' || advice.kind === 'before' || source.carries !== undefined;
  };
  return {
    isDemanded: guards.some((guard) => guard.metBy.includes(advice) && makesGuard(guard)),
    serves: (use) => serving(chain, use, use.on === 'class').includes(advice),
  };
}

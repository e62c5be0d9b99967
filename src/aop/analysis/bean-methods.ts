// A bean's join points, as weaving and the checks pass them around.
import type { MemberName } from '../../meta/reflect/classes.js';
import type { Obstacle } from '../advice/guards.js';
import type { BeanFacts, Shadow } from '../pointcut/facts.js';

/** One bean, with the prototype that its instances have before they are woven. */
export interface WeaveTarget extends BeanFacts {
  readonly base: object | null;
}

export interface BeanMethods {
  readonly bean: WeaveTarget;
  readonly methods: readonly Shadow[];
  /** Whether `methods` has those that are fields, which takes an instance. */
  readonly hasFields?: boolean;
  /** Whether `methods` has only some, such as the statics or those that have just changed. */
  readonly isPartial?: boolean;
  /** Set if advice reaches none of `methods`. */
  readonly unreachableBecause?: Obstacle;
  /** What a pointcut would take for a method, beside those, though advice cannot be put on it. */
  readonly unreachable?: readonly UnreachableMember[];
  /** The methods that had a gate when the first instance was built. Unknown until then. */
  readonly gatedAtBuild?: ReadonlySet<MemberName> | undefined;
}

export interface UnreachableMember {
  readonly method: Shadow;
  readonly because: Obstacle;
}

/** An own method hides an inherited one of its name. */
export function withOwn(inherited: readonly Shadow[], own: readonly Shadow[]): readonly Shadow[] {
  if (own.length === 0) return inherited;
  return [...inherited.filter(({ key }) => !own.some((method) => method.key === key)), ...own];
}

// A bean's join points, as weaving and the checks pass them around.
import type { BeanFacts, Shadow } from '../pointcut/facts.js';

/** One bean, with the prototype that its instances have before they are woven. */
export interface WeaveTarget extends BeanFacts {
  readonly base: object | null;
}

/** A bean with its join points: what every check looks at. */
export interface BeanMethods {
  readonly bean: BeanFacts;
  readonly methods: readonly Shadow[];
  /** Whether `methods` has those that are fields, which takes an instance. */
  readonly hasFields?: boolean;
  /** Whether `methods` has only the statics of a bean's class, whose other members are listed with the bean. */
  readonly staticsOnly?: boolean;
  readonly unreachable?: readonly UnreachableMember[];
}

/** What a pointcut would take for a method, though advice cannot be put on it. */
export interface UnreachableMember {
  readonly method: Shadow;
  readonly reason: string;
  /** Whether the whole bean is out of reach. */
  readonly isValue: boolean;
  /** Set for a woven class's field that is written as a function literal, and so is a method beyond doubt. */
  readonly isMethod?: boolean;
}

/** An own method hides an inherited one of its name. */
export function withOwn(inherited: readonly Shadow[], own: readonly Shadow[]): readonly Shadow[] {
  if (own.length === 0) return inherited;
  return [...inherited.filter(({ key }) => !own.some((method) => method.key === key)), ...own];
}

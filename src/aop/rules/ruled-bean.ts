import type { BeanFacts, MethodFacts } from '../pointcut/facts.js';

/** A bean's methods, and the members that look like methods but that advice cannot be put on. */
export interface RuledBean {
  readonly bean: BeanFacts;
  readonly methods: readonly MethodFacts[];
  readonly unreachable?: readonly { readonly method: MethodFacts; readonly reason: string }[];
}

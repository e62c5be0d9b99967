import type { BeanFacts, Shadow } from '../pointcut/facts.js';

/** A bean's methods, and the members that look like methods but that advice cannot be put on. */
export interface RuledBean {
  readonly bean: BeanFacts;
  readonly methods: readonly Shadow[];
  readonly unreachable?: readonly { readonly method: Shadow; readonly reason: string }[];
}

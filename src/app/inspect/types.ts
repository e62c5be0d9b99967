import type { MethodExplanation, MethodMatch } from '../explanations.js';
import type { HeddleError } from '../../errors/heddle-error.js';
import type { MetaHook, MetaMethod, MetaProperty } from '../../meta/metaclass/introspection.js';
import type { Class } from '../../meta/reflect/classes.js';
import type { BeanExplanation, BeanInfo } from '../types.js';

export interface InspectOptions {
  /** A pointcut to try on every method: the answer is each method's `match`. */
  readonly pointcut?: string | undefined;
}

/** An app as it would be after `enhance` and wiring. Nothing in it changes later. */
export interface Inspection {
  readonly env: string;
  /** What would stop the boot, or the first use of a bean. */
  readonly faults: readonly HeddleError[];
  /** What may not be meant, and what only a real boot can decide. */
  readonly warnings: readonly HeddleError[];
  /** Each value that is no object of further settings, under its dotted key. The values may be secrets. */
  readonly settings: readonly { readonly key: string; readonly source: string; readonly value: unknown }[];
  /** In registration order. Empty if a scan failed. */
  readonly beans: readonly InspectedBean[];
  /** The beans that do not exist because their `when` did not hold. */
  readonly removed: readonly (BeanInfo & Pick<InspectedBean, 'definedAt'>)[];
  /** The classes in `weaveClasses`, each in the shape of a bean that is named after it. */
  readonly wovenClasses: readonly InspectedBean[];
  /** What inversify's modules bind without making it a bean: under a symbol, or several under one id. It is advised too. */
  readonly bindings: readonly Pick<InspectedBean, 'name' | 'type' | 'methods'>[];
  /** The classes of the beans, the domain classes, and all that `enhance` changed. */
  readonly classes: readonly InspectedClass[];
  /** Each group of beans that all need each other, directly or not. */
  readonly cycles: readonly (readonly string[])[];
}

export interface InspectedBean extends BeanExplanation {
  readonly aliases: readonly string[];
  /** What makes it: the key of its definition, or a binding of an inversify module. */
  readonly form: 'class' | 'factory' | 'value' | 'supplied' | 'live' | 'binding';
  readonly lazy: boolean;
  /** For people: the scanned file, or a place in the config such as `classes[2]`. */
  readonly definedAt: string;
  readonly methods: readonly (MethodExplanation & { readonly match?: MethodMatch })[];
}

export interface InspectedClass extends InspectedMembers {
  readonly type: Class;
  /** Empty for a class in none. */
  readonly package: string;
  readonly static: InspectedMembers;
}

/** What metaclasses had added to or replaced on a class and its superclasses. */
export interface InspectedMembers {
  readonly methods: readonly (Omit<MetaMethod, 'invoke'> & { readonly implementation: object })[];
  readonly properties: readonly MetaProperty[];
  readonly hooks: readonly MetaHook[];
}

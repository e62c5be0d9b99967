import type { HeddleError } from '../../errors/heddle-error.js';
import type { Class } from '../../meta/reflect/classes.js';
import type { Observers } from '../advice/observers.js';
import type { AdviceRegistry } from '../advice/registry.js';
import type { BeanMethods } from '../analysis/bean-methods.js';
import type { JoinPointFinder } from '../analysis/join-points.js';
import type { ControlFlows } from '../invocation/interpret.js';

/** The annotations that a change answers for: all, only those on the methods themselves, or none. It always answers for rules. */
export type Answers = 'all' | 'on methods' | 'none';

/** What all of one app's woven beans and woven classes share. */
export interface WeavingContext {
  readonly advice: AdviceRegistry;
  readonly observers: Observers;
  readonly finder: JoinPointFinder;
  readonly flows: ControlFlows;
  /** Hands the weaver the join points that are new or have changed. It throws to refuse them. */
  changed(list: () => readonly BeanMethods[], answers?: Answers): void;
  warn(warning: HeddleError): void;
  /** The name that a class would have as a bean. */
  nameAsBean(type: Class): string;
  /** Whether `weaveClasses` has made join points of the prototype, or of one above it. */
  isWovenClass(prototype: object | null): boolean;
}

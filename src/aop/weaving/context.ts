import type { Class } from '../../meta/reflect/classes.js';
import type { AdviceRegistry } from '../advice/registry.js';
import type { JoinPointFinder } from '../analysis/join-points.js';
import type { Validator } from '../analysis/validator.js';
import type { ControlFlows } from '../invocation/interpret.js';

/** What all of one app's woven beans and woven classes share. */
export interface WeavingContext {
  readonly advice: AdviceRegistry;
  readonly finder: JoinPointFinder;
  readonly flows: ControlFlows;
  readonly validator: Validator;
  /** The name that a class would have as a bean. */
  nameAsBean(type: Class): string;
  /** Whether `weaveClasses` has made join points of the prototype, or of one above it. */
  isWovenClass(prototype: object | null): boolean;
}

// The option `introduce`: which classes get a mixin. The app mixes it in, through its own metaclasses.
import { checkOptions, invalid } from '../../errors/options.js';
import { isClass } from '../../meta/reflect/classes.js';
import type { TypePattern } from '../pointcut/tree.js';
import { OPTIONAL, readTypePattern } from './entries.js';

/** Mixes a class into every bean class and domain class that fits, until the app closes. */
export interface IntroduceConfig {
  /** A type pattern, such as `billing..*`, `*Service` or `@Domain *`. */
  readonly into: string;
  readonly mixin: abstract new () => unknown;
  /** With `false`, a class keeps the members that it declares or inherits. */
  readonly override?: boolean;
  /** Lets the pattern fit nothing. */
  readonly optional?: boolean;
}

export interface Introduction extends Omit<IntroduceConfig, 'into'> {
  readonly into: TypePattern;
}

export function readIntroduction(written: unknown, where: string): Introduction {
  const anything = ['', () => true] as const;
  checkOptions(written, { into: anything, mixin: anything, override: OPTIONAL.optional, ...OPTIONAL }, where);
  const entry = written as IntroduceConfig;
  if (!isClass(entry.mixin)) {
    throw invalid(`"mixin" in ${where}`, 'a class', entry.mixin, 'A circular import can leave one undefined.');
  }
  return { ...entry, into: readTypePattern(entry.into, `"into" in ${where}`) };
}

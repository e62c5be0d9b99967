// The options of a transaction.
import { checkOptions, HeddleError, type Class, type OptionRule } from '../../index.js';
import { BOOLEAN, CLASSES, oneOf } from '../../internal.js';

const PROPAGATIONS = ['REQUIRED', 'REQUIRES_NEW', 'NESTED', 'SUPPORTS', 'NOT_SUPPORTED', 'MANDATORY', 'NEVER'] as const;
const ISOLATIONS = ['read committed', 'repeatable read', 'serializable'] as const;

export type Propagation = (typeof PROPAGATIONS)[number];

export interface TransactionOptions {
  /** `REQUIRED` by default. */
  readonly propagation?: Propagation;
  /** Where a transaction begins, the database refuses writes in it. */
  readonly readOnly?: boolean;
  /** For PostgreSQL and MySQL, where a transaction begins. SQLite is always serializable. */
  readonly isolation?: (typeof ISOLATIONS)[number];
  /** Errors that are thrown on without a rollback. */
  readonly noRollbackFor?: readonly Class[];
  /** Exceptions to `noRollbackFor`: the class nearest to the error's own decides. */
  readonly rollbackFor?: readonly Class[];
}

const RULES: Record<keyof TransactionOptions, OptionRule> = {
  propagation: oneOf(...PROPAGATIONS),
  readOnly: BOOLEAN,
  isolation: oneOf(...ISOLATIONS),
  noRollbackFor: CLASSES,
  rollbackFor: CLASSES,
};

export function checkTransactionOptions(options: unknown, where: string): void {
  checkOptions(options, RULES, where);
}

/** What a call does about the transaction around it, by Spring's rules. */
export function decide(propagation: Propagation, inside: boolean): 'join' | 'begin' | 'nest' | 'without' {
  if (propagation === 'MANDATORY' && !inside) {
    throw new HeddleError('TRANSACTION_REQUIRED', 'A call with propagation MANDATORY was made outside a transaction.', {
      hint: 'Make it from a @Transactional method, or begin a transaction around it.',
    });
  }
  if (propagation === 'NEVER' && inside) {
    throw new HeddleError('TRANSACTION_FORBIDDEN', 'A call with propagation NEVER was made inside a transaction.', {
      hint: 'Make it before the transaction begins or after it ends.',
    });
  }
  if (propagation === 'REQUIRES_NEW') return 'begin';
  if (propagation === 'NOT_SUPPORTED' || propagation === 'NEVER') return 'without';
  if (inside) return propagation === 'NESTED' ? 'nest' : 'join';
  return propagation === 'SUPPORTS' ? 'without' : 'begin';
}

/** Whether a call with these options can run outside any transaction. They may not have been checked yet. */
export function mayRunWithout(options: TransactionOptions | undefined): boolean {
  const propagation = options?.propagation ?? 'REQUIRED';
  return propagation !== 'MANDATORY' && decide(propagation, false) === 'without';
}

export function rollsBack(error: unknown, { rollbackFor = [], noRollbackFor = [] }: TransactionOptions): boolean {
  for (let level: unknown = error; typeof level === 'object' && level !== null; level = Object.getPrototypeOf(level)) {
    if (rollbackFor.some((type) => type.prototype === level)) return true;
    if (noRollbackFor.some((type) => type.prototype === level)) return false;
  }
  return true;
}

// Declarative transactions: an ordinary aspect.
import { inspect } from 'node:util';
import {
  annotatedMembers,
  annotation,
  annotationsOf,
  Around,
  Aspect,
  HeddleError,
  type AdviceConfig,
  type Annotation,
  type App,
  type Class,
  type JoinPoint,
  type MethodCandidate,
} from '../../index.js';
import { about, checking, IF_IT_RETURNS_A_PROMISE, needing, TRAITS, type AdviceTraits } from '../../internal.js';
import { isThenable } from '../../support/promises.js';
import { warn } from '../../support/reports.js';
import { staticOf } from '../../support/values.js';
import { promiseWarning } from '../shared/promise-warning.js';
import type { TransactionManager } from './manager.js';
import { checkTransactionOptions, mayRunWithout, type TransactionOptions } from './propagation.js';
import { frames } from './status.js';
import type { TransactionState } from './transaction.js';

/**
 * Runs an async method of a bean in a transaction; on a class, each of its async methods. A method's options replace
 * the class's.
 */
export const Transactional: Annotation<TransactionOptions | undefined> = needing(
  'transactions() from heddle/transactions, or persistence() from heddle/domain',
  annotation('heddle.Transactional', { enforced: true }),
);

/** Exempts a method from its class's `@Transactional` or `static transactional`. */
export const NotTransactional: Annotation = annotation('heddle.NotTransactional');

const ASYNC = 'execution(async * *(..))';
const ON_CLASS = '(@target(heddle.Transactional) || @within(heddle.Transactional))';
const ANNOTATED = `(@annotation(heddle.Transactional) || (${ON_CLASS} && ${ASYNC}))`;
const COVERED = `${ANNOTATED} || (heddleStaticTransactional() && ${ASYNC})`;
const DEFAULTS: TransactionOptions = {};

const isStatic = (type: Class) => staticOf(type, 'transactional') === true;
const isAnnotated = (type: Class) => annotationsOf(type).some(({ name }) => name === Transactional.name);

export const POINTCUTS = {
  heddleStaticTransactional: ({ type }: MethodCandidate) => isStatic(type),
  // Not written with @target, since advice that names the annotation would count as serving it.
  heddleTransactionalClass: ({ type }: MethodCandidate) => isStatic(type) || isAnnotated(type),
};

/** A class's transaction covers its async methods. This warns of any other whose work goes on after it has returned. */
export function adviceOnPlainMethods(): AdviceConfig {
  const run = promiseWarning(({ signature }, result) => {
    const [what, advice] = isThenable(result)
      ? ['a promise, but is not declared async', 'Declare it async']
      : ['an async generator', 'Have an async method do its work'];
    const summary = `${signature} returns ${what}, so it begins no transaction.`;
    const hint = `${advice}, or mark it @NotTransactional. ${IF_IT_RETURNS_A_PROMISE}`;
    return new HeddleError('NOT_TRANSACTIONAL', summary, { hint });
  });
  const around = `heddleTransactionalClass() && !${ASYNC} && !@annotation(heddle.NotTransactional)`;
  return { around, run, optional: true };
}

const traits: AdviceTraits = {
  onlyForBody: true,
  exemption(seen) {
    const use = seen(Transactional.name);
    return (
      seen(NotTransactional.name) ?? (mayRunWithout(use?.value as TransactionOptions | undefined) ? use : undefined)
    );
  },
  traced: {
    read: () => frames.getStore()?.transaction,
    mark: (outside, inside?: TransactionState<unknown>) => inside && (inside === outside ? 'joined' : inside.ending),
  },
};

const ADVICE_OPTIONS = { optional: true, guard: true, [TRAITS]: traits };

const managers = new WeakMap<App, TransactionManager>();

/** The transactions of the app's source; nothing if it has none, or until that has started. */
export function transactionManager<Client = unknown>(app: App): TransactionManager<Client> | undefined {
  return managers.get(app) as TransactionManager<Client> | undefined;
}

@Aspect({ init: 'start', destroy: 'stop' })
export class TransactionAspect {
  heddleApp!: App;
  /** The plugin sets these two. */
  source: unknown = null;
  createManager: ((source: () => unknown) => TransactionManager) | null = null;
  #manager!: TransactionManager;

  get manager(): TransactionManager {
    return this.#manager;
  }

  start(): void {
    // The source is read at each use, since it may be a live bean, such as the current tenant's pool.
    const source = () => this.source;
    const isLive = Object.getOwnPropertyDescriptor(this, 'source')!.get !== undefined;
    this.#manager = this.createManager!(source);
    this.#manager.serve(this.heddleApp, isLive ? undefined : source);
    managers.set(this.heddleApp, this.#manager);
  }

  stop(): Promise<void> {
    return this.#manager.close();
  }

  /** Declared async, so that the annotation on a method that is not fails the boot. */
  @Around(COVERED, ADVICE_OPTIONS)
  async transact(call: JoinPoint): Promise<unknown> {
    if (call.hasAnnotation(NotTransactional)) return call.proceed();
    const options = call.annotation(Transactional);
    // The boot could not check the class of a bean from a factory.
    if (options !== undefined) checkTransactionOptions(options, `@Transactional on ${call.signature}`);
    return await this.#manager.transactChecked(options ?? DEFAULTS, () => call.proceed());
  }
}

export function checkBeanClass(type: Class): void {
  for (const use of annotationsOf(type)) {
    if (use.name === NotTransactional.name) throw misplaced(`@NotTransactional on ${type.name} belongs on a method.`);
    if (use.name === Transactional.name) checkTransactionOptions(use.value ?? {}, `@Transactional on ${type.name}`);
  }
  for (const { member, value } of annotatedMembers(type, Transactional)) {
    checking({ type, member }, () =>
      checkTransactionOptions(value ?? {}, `@Transactional on ${type.name}.${String(member)}`),
    );
  }
  const wanted = staticOf(type, 'transactional') ?? false;
  if (typeof wanted !== 'boolean') {
    const summary = `${type.name}.transactional must be true or false, but is ${inspect(wanted, { depth: 0 })}.`;
    throw new HeddleError('INVALID_CONFIG', summary, { hint: 'For options, use @Transactional({ … }).' });
  }
}

/** Domain objects are not beans, so the annotation would do nothing, unless their class is woven. */
export function refuseOnDomainClass(app: App, type: Class): void {
  const hasAnnotation = isAnnotated(type) || annotatedMembers(type, Transactional).length > 0;
  if ((!hasAnnotation && !isStatic(type)) || isWoven(app, type)) return;
  const hint = `Move the method to a service, or call ${type.name}.withTransaction() in it.`;
  if (hasAnnotation)
    throw about(misplaced(`@Transactional has no effect in the domain class ${type.name}.`, hint), {
      type,
      member: annotatedMembers(type, Transactional)[0]?.member,
    });
  const summary = `"static transactional" has no effect in the domain class ${type.name}.`;
  warn(app, new HeddleError('NOT_TRANSACTIONAL', summary, { hint }));
}

/** `explain` knows a class that is no bean only if `weaveClasses` has it. */
function isWoven(app: App, type: Class): boolean {
  try {
    return app.explain(type).type === type;
  } catch {
    return false;
  }
}

function misplaced(summary: string, hint?: string): HeddleError {
  return new HeddleError('INVALID_DECORATOR', summary, { hint });
}

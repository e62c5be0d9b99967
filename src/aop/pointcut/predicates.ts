// The option `pointcuts`: named pointcuts that are functions.
import { describeThrown } from '../../errors/describe.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { invalid } from '../../errors/options.js';
import type { Class } from '../../meta/reflect/classes.js';
import { isThenable } from '../../support/promises.js';
import type { BeanFacts, Shadow, TypeFacts } from './facts.js';
import { isReservedName } from './parse.js';
import { lazyPattern } from '../../support/lazy-pattern.js';

/** A method that a pointcut function is asked about. */
export interface MethodCandidate {
  /** The bean's class. Any of its static members may be read. */
  readonly type: Class & { readonly [staticMember: string]: unknown };
  readonly beanName: string;
  readonly methodName: string;
}

type Answer = boolean | HeddleError;

const NAME = lazyPattern(String.raw`^[\p{ID_Start}_$][\p{ID_Continue}$]*$`, 'u');
const isReserved = (name: string) => ['not', 'if', 'adviceexecution'].includes(name) || isReservedName(name);
/** A missing hook can answer any number of names, so only this many answers are kept for each bean. */
const MAX_ANSWERS = 100_000;

export class PointcutPredicate {
  /** The first time that the function threw. */
  fault: HeddleError | undefined;
  readonly #ask: (method: MethodCandidate) => unknown;
  /** By class, bean and method. */
  readonly #answers = new WeakMap<TypeFacts, Map<string, Map<string, Answer>>>();

  /** @param where Like `pointcuts.secure`. */
  constructor(
    readonly name: string,
    fn: unknown,
    readonly where: string,
    app: unknown,
  ) {
    if (!NAME().test(name) || isReserved(name))
      throw invalid(`The name of ${where}`, 'an identifier that is no designator', name);
    if (typeof fn !== 'function') throw invalid(where, 'a function of { type, beanName, methodName }', fn);
    this.#ask = (method) => fn(method, app);
  }

  /**
   * Whether it selects the method under any of the classes and names that the bean and the method answer to.
   * If the function threw, nobody knows whether the method needs its advice, so the result fails each call.
   */
  selects(bean: BeanFacts, method: Shadow): boolean | (() => never) {
    for (const type of bean.declaredType && bean.declaredType !== bean.type
      ? [bean.type, bean.declaredType]
      : [bean.type]) {
      for (const beanName of bean.names) {
        for (const methodName of method.names) {
          const answer = this.#answer(type, beanName, methodName);
          if (answer === true) return true;
          if (answer !== false) return thrower(answer);
        }
      }
    }
    return false;
  }

  #answer(type: TypeFacts, beanName: string, methodName: string): Answer {
    let beans = this.#answers.get(type);
    if (!beans) this.#answers.set(type, (beans = new Map()));
    let answers = beans.get(beanName);
    if (!answers) beans.set(beanName, (answers = new Map()));
    let answer = answers.get(methodName);
    if (answer === undefined) {
      answer = this.#call({ type: type.type as MethodCandidate['type'], beanName, methodName });
      if (answers.size < MAX_ANSWERS) answers.set(methodName, answer);
    }
    return answer;
  }

  #call(method: MethodCandidate): Answer {
    try {
      const result = this.#ask(method);
      if (!isThenable(result)) return Boolean(result);
      result.then(undefined, () => {});
      throw new TypeError('It returned a promise, but must answer at once.');
    } catch (cause) {
      const summary = `${this.where} failed when asked about ${method.beanName}.${method.methodName}.`;
      const hint = 'It is asked about the methods of every bean, before any is built.';
      const fault = new HeddleError('INVALID_CONFIG', summary, { details: [describeThrown(cause)], hint, cause });
      this.fault ??= fault;
      return fault;
    }
  }
}

function thrower(fault: HeddleError): () => never {
  return () => {
    throw fault;
  };
}

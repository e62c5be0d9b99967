// The steps of interpret.ts, generated for one hot method. Closures share their type feedback among all advised methods;
// code of its own lets the optimiser inline a method's advice. The text is made of fixed fragments and numbers alone.
import type { Method } from '../../meta/weaving-support.js';
import { compileFunction } from '../../meta/reflect/codegen.js';
import { isThenable } from '../../meta/reflect/classes.js';
import type { AdviceKind } from '../advice/decorators.js';
import { isNativePromise } from '../advice/functions.js';
import { MethodJoinPoint, type JoinPointStaticPart, type Step } from '../advice/join-point.js';
import type { AdviceChain } from '../advice/chain.js';
import { waitFor, whenSettled } from './interpret.js';

export interface HotMethod {
  readonly staticPart: JoinPointStaticPart;
  readonly chain: AdviceChain;
  /** Where the method itself is read from, at each call. */
  readonly base: object;
  /** For a caller that kept the generated function while the chain changed. */
  readonly state: { readonly stale: boolean };
  readonly fallback: Step;
}

const HELPERS = { MethodJoinPoint, isNativePromise, isThenable, waitFor, whenSettled };
const APPLY = 'Reflect.apply(base[key], target, args)';
const MOST_ARGUMENTS_LISTED = 16;

/** Nothing where the process forbids generated code. */
export function compile(hot: HotMethod): { readonly method: Method; readonly run: Step } | undefined {
  const { entries } = hot.chain;
  const { async, length, key } = hot.staticPart.method;
  const hasUsualCall = (Reflect.get(hot.base, key) as Method | undefined)?.call === Function.prototype.call;
  const level = (body: string) => (async ? promising(body) : body);
  const levels = entries.map(
    ({ advice, test }, n) => `
      const advice${n} = chain.entries[${n}].advice, test${n} = chain.entries[${n}].test, key${n} = advice${n}.body.key;
      let holder${n};
      const step${n} = (target, args) => {
        ${test ? `if (!test${n}(args, 0n)) return step${n + 1}(target, args);` : ''}
        ${level(stepBody(advice.kind, n))}
      };`,
  );
  const source = `
    const { ${Object.keys(HELPERS).join(', ')} } = helpers;
    const { staticPart, chain, base, state, fallback } = hot;
    const key = staticPart.method.key;
    ${levels.join('')}
    const step${entries.length} = (target, args) => { ${level(hasUsualCall ? invocation(length) : `return ${APPLY};`)} };
    return { run: step0, method(...args) { return state.stale ? fallback(this, args) : step0(this, args); } };`;
  type Factory = (hot: HotMethod, helpers: typeof HELPERS) => ReturnType<typeof compile>;
  return compileFunction<Factory>(['hot', 'helpers'], source)?.(hot, HELPERS);
}

function stepBody(kind: AdviceKind, n: number): string {
  const next = `step${n + 1}`;
  const call = (proceed = 'undefined') => `new MethodJoinPoint(staticPart, target, args, ${proceed})`;
  const run = (...args: string[]) => `(holder${n} ??= advice${n}.body.holder())[key${n}](${args.join(', ')})`;
  if (kind === 'around') return `return ${run(call(next))};`;
  if (kind === 'before') {
    return `const outcome = ${run(call())};
      return isThenable(outcome) ? waitFor(outcome, advice${n}, staticPart, ${next}, target, args) : ${next}(target, args);`;
  }
  const report = (ending: AdviceKind, value: string) =>
    kind === 'after' ? run(call()) : kind === ending ? run(call(), value) : '';
  return `let result;
    try { result = ${next}(target, args); } catch (error) { ${report('afterThrowing', 'error')}; throw error; }
    if (isNativePromise(result)) return whenSettled(result, advice${n}, ${call()});
    ${report('afterReturning', 'result')};
    return result;`;
}

/** Listing the usual number of arguments spares the array. */
function invocation(length: number): string {
  const count = Number.isInteger(length) && length >= 0 && length <= MOST_ARGUMENTS_LISTED ? length : 0;
  const listed = Array.from({ length: count }, (_, index) => `, args[${index}]`).join('');
  return `return args.length === ${count} ? base[key].call(target${listed}) : ${APPLY};`;
}

function promising(body: string): string {
  return `try { return Promise.resolve((() => { ${body} })()); } catch (error) { return Promise.reject(error); }`;
}

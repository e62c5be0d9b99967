// The steps of interpret.ts, generated for one hot method. Closures share their type feedback among all advised methods;
// code of its own lets the optimiser inline a method's advice. The text is made of fixed fragments and numbers alone.
import type { Gate, Method } from '../../meta/weaving-support.js';
import { isSmallReader } from '../../meta/reflect/inlining.js';
import { compileFunction, listedArguments } from '../../support/codegen.js';
import { isNativePromise, isThenable } from '../../support/promises.js';
import type { AdviceKind } from '../advice/decorators.js';
import { copyOfArguments } from '../../meta/reflect/functions.js';
import { cannotProceed, MethodJoinPoint, type JoinPointStaticPart, type Step } from '../advice/join-point.js';
import type { AdviceChain } from '../advice/chain.js';
import { waitFor, whenSettled } from './interpret.js';

export interface HotMethod {
  readonly staticPart: JoinPointStaticPart;
  readonly chain: AdviceChain;
  /** Where the method itself is read from, at each call. */
  readonly base: object;
  readonly prototype: object;
  /** For a caller that kept the generated function while the chain changed. */
  readonly state: { readonly stale: boolean };
  readonly fallback: Step;
  /** Set if the method has a gate or needs one: the general way to call it. */
  readonly invoke: Step | undefined;
  /** While the class's member is still this gate and the receiver is of this bean, its body is called directly. */
  readonly gate: Gate | undefined;
}

const HELPERS = { MethodJoinPoint, cannotProceed, copyOfArguments, isNativePromise, isThenable, waitFor, whenSettled };
const MOST_ANNOTATIONS_KNOWN = 4;
/** The methods of a local join point trust their receiver, so advice that hands one on gets the usual join point. */
const NOT_DETACHED = String.raw`(?!(?:proceed|annotation)\b(?!\())`;

/** Nothing where the process forbids generated code. */
export function compile(hot: HotMethod): { readonly method: Method; readonly run: Step } | undefined {
  const { entries } = hot.chain;
  const { async, length, key } = hot.staticPart.method;
  const called = hot.gate?.body ?? (Reflect.get(hot.base, key) as Method | undefined);
  const level = (body: string) => (async && entries.length > 0 ? promising(body) : body);
  const annotations = nearestAnnotations(hot.staticPart);
  // Before advice gains only by having the annotations as constants.
  const gains = (kind: AdviceKind) => (kind === 'before' ? annotations.length > 0 : kind === 'around' && !async);
  const isLocal = entries.map(
    ({ advice: { kind, body } }) => gains(kind) && isSmallReader(body.loadedOwner()?.[body.key], NOT_DETACHED),
  );
  const known = isLocal.includes(true) ? annotations : [];
  const levels = entries.map(
    ({ advice, test }, n) => `
      const advice${n} = chain.entries[${n}].advice, test${n} = chain.entries[${n}].test, key${n} = advice${n}.body.key;
      const owner${n} = advice${n}.body.loadedOwner();
      ${isLocal[n] ? localJoinPoint(n, known.length, advice.kind) : ''}
      const step${n} = (target, args) => {
        ${test ? `if (!test${n}(args, 0n)) return step${n + 1}(target, args);` : ''}
        ${level(stepBody(advice.kind, n, isLocal[n]!))}
      };`,
  );
  const parts = entries.map(({ advice }, n) =>
    advice.kind === 'around' && !isLocal[n] ? `const part${n} = staticPart.leadingTo(step${n + 1});` : '',
  );
  const source = `
    const { ${Object.keys(HELPERS).join(', ')} } = helpers;
    const { staticPart, chain, base, state, fallback, invoke, prototype } = hot;
    const gate = hot.gate?.fn, body = hot.gate?.body, inherits = Object.prototype.isPrototypeOf;
    const key = staticPart.method.key, apply = Reflect.apply, annotation = MethodJoinPoint.prototype.annotation;
    ${known.map((_, n) => `const type${n} = known[${n}], value${n} = staticPart.valuesOf(type${n})[0];`).join('')}
    ${levels.join('')}
    const step${entries.length} = (target, args) => { ${level(invocation(hot, length, called?.call === Function.prototype.call))} };
    ${parts.join('')}
    return { run: step0, method(...args) { return state.stale ? fallback(this, args) : step0(this, args); } };`;
  type Factory = (hot: HotMethod, helpers: typeof HELPERS, types: typeof known) => ReturnType<typeof compile>;
  return compileFunction<Factory>(['hot', 'helpers', 'known'], source)?.(hot, HELPERS, known);
}

/** Those that advice is likely to ask for. With the answers as constants, V8 can still do without the join point. */
function nearestAnnotations({ method, bean }: JoinPointStaticPart): unknown[] {
  const types = [...method.annotations, ...bean.type.annotations].map(({ annotation }) => annotation);
  return [...new Set(types)].slice(0, MOST_ANNOTATIONS_KNOWN);
}

/** The shared `proceed` calls every method's next step from one place, and so V8 cannot inline any of them. */
function localJoinPoint(n: number, annotations: number, kind: AdviceKind): string {
  const answers = Array.from({ length: annotations }, (_, at) => `if (type === type${at}) return value${at};`);
  return `function Call${n}(target, args) { this.target = target; this.args = args; }
    Call${n}.prototype = Object.create(MethodJoinPoint.prototype, {
      staticPart: { value: staticPart },
      annotation: { writable: true, value(type) { ${answers.join('')} return annotation.call(this, type); } },
      proceed: { writable: true, value(args) {
        ${kind === 'around' ? 'if (this === undefined)' : ''} throw cannotProceed(this);
        return step${n + 1}(this.target, args === undefined ? this.args : copyOfArguments(args));
      } },
    });`;
}

function stepBody(kind: AdviceKind, n: number, isLocal: boolean): string {
  const next = `step${n + 1}`;
  const call = (part = 'staticPart') => `new MethodJoinPoint(${part}, target, args)`;
  // The owner is a constant to V8, unless this advice had never run and its aspect was not yet loaded.
  const run = (...args: string[]) => `(owner${n} ?? advice${n}.body.owner())[key${n}](${args.join(', ')})`;
  // The read tells V8 the object's class here, where it is the only one, before the advice is inlined.
  const make = isLocal ? `const call = new Call${n}(target, args); call.args;` : '';
  if (kind === 'around') return `${make} return ${run(isLocal ? 'call' : call(`part${n}`))};`;
  if (kind === 'before') {
    return `${make} const outcome = ${run(isLocal ? 'call' : call())};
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

function invocation({ gate, invoke }: HotMethod, length: number, hasUsualCall: boolean): string {
  if (invoke && !gate) return 'return invoke(target, args);';
  const { count, list } = listedArguments(length);
  const method = gate ? 'body' : 'base[key]';
  // Not `Reflect.apply`: a read of a global, even in a branch that never runs, makes V8 allocate the join point.
  const applied = `apply(${method}, target, args)`;
  const call = hasUsualCall ? `args.length === ${count} ? ${method}.call(target, ${list}) : ${applied}` : applied;
  return `${gate ? 'if (base[key] !== gate || !inherits.call(prototype, target)) return invoke(target, args);' : ''} return ${call};`;
}

function promising(body: string): string {
  return `try { return Promise.resolve((() => { ${body} })()); } catch (error) { return Promise.reject(error); }`;
}

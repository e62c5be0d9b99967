// Runs a method's interceptors: through closures at first, and through code of its own once it is hot.
// The interceptors may be on Array or String, so getting hot must call no method of a built-in type.
import { CALLS_BEFORE_COMPILING, compileFunction, listedArguments } from '../../support/codegen.js';
import type { MemberName } from '../reflect/classes.js';
import { copyOfArguments, type Method } from '../reflect/functions.js';
import { isSmallReader } from '../reflect/inlining.js';
import type { Interceptor } from './state.js';

type Step = (target: unknown, args: readonly unknown[]) => unknown;

/**
 * @param interceptors Outermost first.
 * @param arity How many arguments most calls have.
 */
export function intercepted(name: MemberName, method: Method, interceptors: readonly Interceptor[], arity = 0): Method {
  if (interceptors.length === 0) {
    return function (...args) {
      return Reflect.apply(method, this, args);
    };
  }
  const enter = (level: number, target: unknown, args: readonly unknown[]): unknown => {
    if (level === interceptors.length) return Reflect.apply(method, target, args);
    const { run } = interceptors[level]!;
    const proceed = (next = args) => enter(level + 1, target, next === args ? args : copyOfArguments(next));
    return run({ target, name: name as string, args, proceed });
  };
  let calls = 0;
  let hot: Step | undefined;
  // The function stays the same when it gets hot, since slots and callers know it by its identity.
  return function (...args) {
    if (hot !== undefined) return hot(this, args);
    if (calls <= CALLS_BEFORE_COMPILING && calls++ === CALLS_BEFORE_COMPILING)
      hot = compile(name, method, interceptors, arity);
    return enter(0, this, args);
  };
}

/** The steps of `enter`, in which V8 can inline each interceptor. Nothing where the process forbids generated code. */
function compile(name: MemberName, method: Method, interceptors: readonly Interceptor[], arity: number) {
  const { count, list } = listedArguments(arity);
  let source = `const name = given.name, method = given.method, copyOfArguments = given.copyOfArguments, apply = Reflect.apply;
    const step${interceptors.length} = (target, args) =>
      args.length === ${count} ? apply(method, target, [${list}]) : apply(method, target, args);`;
  for (let n = 0; n < interceptors.length; n++) {
    source += `const run${n} = given.interceptors[${n}].run; ${interceptors[n]!.isSimple ? simpleStep(n) : step(n)}`;
  }
  const given = { name, method, interceptors, copyOfArguments };
  return compileFunction<(constants: typeof given) => Step>(['given'], `${source} return step0;`)?.(given);
}

function step(n: number): string {
  return `const step${n} = (target, args) => {
    const proceed = (next = args) => step${n + 1}(target, next === args ? args : copyOfArguments(next));
    return run${n}({ target, name, args, proceed });
  };`;
}

/**
 * V8 cannot inline a `proceed` that is a new closure at each call, but can one on a prototype. The read of `call.args`
 * tells it the class. `proceed` has fields of its own, since assigning to `call.args` does not change what it passes on.
 */
function simpleStep(n: number): string {
  return `function Call${n}(target, args) {
      this.target = this.nextTarget = target; this.name = name; this.args = this.nextArgs = args;
    }
    Call${n}.prototype = { __proto__: null, proceed(next) {
      const args = this.nextArgs;
      return step${n + 1}(this.nextTarget, next === undefined || next === args ? args : copyOfArguments(next));
    } };
    const step${n} = (target, args) => { const call = new Call${n}(target, args); call.args; return run${n}(call); };`;
}

/** Whether it is small, and only uses the fields of its call and calls `call.proceed(…)`. */
export function isSimple(run: Interceptor['run']): boolean {
  return isSmallReader(run, String.raw`(?:target|name|args)(?![\w$])|proceed\(`);
}

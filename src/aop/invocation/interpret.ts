// Runs advice: one closure for each piece, each calling the next. compile.ts generates the same steps for hot methods.
import { AsyncLocalStorage } from 'node:async_hooks';
import { isNativePromise, isThenable } from '../../support/promises.js';
import type { Advisor } from '../advice/registry.js';
import { asyncAdviceOnSyncMethods, promiseFromBeforeAdvice } from '../advice/errors.js';
import { MethodJoinPoint, type JoinPointStaticPart, type Step } from '../advice/join-point.js';
import { asyncOnSync, usesFlows, type AdviceChain } from '../advice/chain.js';

/** The control flows that are open for the running task. */
export class ControlFlows {
  /** Made on first use: under Node 20 it slows every `await` in the process. */
  #storage: AsyncLocalStorage<bigint> | undefined;

  get open(): bigint {
    return this.#storage?.getStore() ?? 0n;
  }

  run(open: bigint, step: Step, target: object, args: readonly unknown[]): unknown {
    return (this.#storage ??= new AsyncLocalStorage()).run(open, step, target, args);
  }

  close(): void {
    this.#storage?.disable();
  }
}

/** The whole call: all of the chain's advice, then `invoke`. */
export function interpret(
  staticPart: JoinPointStaticPart,
  chain: AdviceChain,
  invoke: Step,
  flows: ControlFlows,
): Step {
  const [asyncAdvice] = asyncOnSync(chain, staticPart.method);
  const refusal =
    chain.refusal ?? (asyncAdvice && (() => asyncAdviceOnSyncMethods(asyncAdvice, [staticPart.signature])));
  if (refusal) {
    const refuse: Step = () => {
      throw refusal();
    };
    const refusing = staticPart.method.async ? promising(refuse) : refuse;
    const { refusesIf } = chain;
    return refusesIf ? (target, args) => (refusesIf() ? refusing : invoke)(target, args) : refusing;
  }
  if (!usesFlows(chain)) return nest(staticPart, chain, invoke, 0n);

  // The flows are read once, on entry, so it does not matter from where advice goes on to call `proceed`.
  const steps = new Map<bigint, Step>();
  return (target, args) => {
    const before = flows.open;
    let step = steps.get(before);
    if (!step) steps.set(before, (step = nest(staticPart, chain, invoke, before)));
    let within = before;
    for (const { bit, test } of chain.flowEntries) if (!test || test(args, before)) within |= bit;
    return within === before ? step(target, args) : flows.run(within, step, target, args);
  };
}

/** @param flows The control flows that were open before the call. */
function nest(staticPart: JoinPointStaticPart, { entries }: AdviceChain, invoke: Step, flows: bigint): Step {
  const level = (step: Step): Step => (staticPart.method.async && entries.length > 0 ? promising(step) : step);
  return entries.reduceRight((next: Step, { advice, test }): Step => {
    const make = advice.kind === 'around' ? around : advice.kind === 'before' ? before : after;
    const advised = level(make(advice, staticPart, next));
    return test ? (target, args) => (test(args, flows) ? advised : next)(target, args) : advised;
  }, level(invoke));
}

/** Each level of an async method returns a promise and never throws, without the extra ticks of an async function. */
function promising(step: Step): Step {
  return (target, args) => {
    try {
      return Promise.resolve(step(target, args));
    } catch (error) {
      return Promise.reject(error);
    }
  };
}

function around({ body }: Advisor, staticPart: JoinPointStaticPart, next: Step): Step {
  const part = staticPart.leadingTo(next);
  return (target, args) => body.owner()[body.key]!(new MethodJoinPoint(part, target, args));
}

function before(advice: Advisor, staticPart: JoinPointStaticPart, next: Step): Step {
  const { body } = advice;
  return (target, args) => {
    const outcome = body.owner()[body.key]!(new MethodJoinPoint(staticPart, target, args));
    return isThenable(outcome) ? waitFor(outcome, advice, staticPart, next, target, args) : next(target, args);
  };
}

/** Goes on once before advice has finished, if the method can wait for it. */
export function waitFor(
  pending: PromiseLike<unknown>,
  advice: Advisor,
  staticPart: JoinPointStaticPart,
  next: Step,
  target: object,
  args: readonly unknown[],
): unknown {
  if (staticPart.method.async) return Promise.resolve(pending).then(() => next(target, args));
  // The caller gets the error below; a second one, unhandled, would end the process.
  if (isNativePromise(pending)) pending.catch(() => {});
  throw promiseFromBeforeAdvice(advice, staticPart.signature);
}

function after(advice: Advisor, staticPart: JoinPointStaticPart, next: Step): Step {
  return (target, args) => {
    let result: unknown;
    try {
      result = next(target, args);
    } catch (error) {
      report(advice, new MethodJoinPoint(staticPart, target, args), 'afterThrowing', error);
      throw error;
    }
    const call = new MethodJoinPoint(staticPart, target, args);
    if (isNativePromise(result)) return whenSettled(result, advice, call);
    report(advice, call, 'afterReturning', result);
    return result;
  };
}

export function whenSettled(promise: Promise<unknown>, advice: Advisor, call: MethodJoinPoint): Promise<unknown> {
  const then = (outcome: unknown, finish: () => unknown) =>
    isThenable(outcome) ? Promise.resolve(outcome).then(finish) : finish();
  return promise.then(
    (result) => then(report(advice, call, 'afterReturning', result), () => result),
    (error: unknown) =>
      then(report(advice, call, 'afterThrowing', error), () => {
        throw error;
      }),
  );
}

/** Runs after advice, if it is of a kind that wants to hear of this ending. */
function report({ kind, body }: Advisor, call: MethodJoinPoint, ending: Advisor['kind'], value: unknown): unknown {
  if (kind === 'after') return body.owner()[body.key]!(call);
  return kind === ending ? body.owner()[body.key]!(call, value) : undefined;
}

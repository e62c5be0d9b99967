// Runs advice: one closure for each piece, each calling the next. compile.ts generates the same steps for hot methods.
import { AsyncLocalStorage } from 'node:async_hooks';
import { isNativePromise, isThenable } from '../../support/promises.js';
import type { Advisor } from '../advice/registry.js';
import { asyncAdviceOnSyncMethods, promiseFromBeforeAdvice } from '../advice/errors.js';
import { MethodJoinPoint, type JoinPointStaticPart, type Step } from '../advice/join-point.js';
import { asyncOnSync, usesFlows, type AdviceChain } from '../advice/chain.js';
import type { Watch } from '../advice/watch.js';
import { probed, probedCall, type Part } from './probes.js';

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
  const { watches } = chain;
  if (!watches) return throughAdvice(staticPart, chain, invoke, flows);
  const { async } = staticPart.method;
  const method = probed(invoke, watches, { pick: (probes) => probes.method, ownsPromise: async });
  return probedCall(throughAdvice(staticPart, chain, method, flows), watches, async);
}

function throughAdvice(staticPart: JoinPointStaticPart, chain: AdviceChain, invoke: Step, flows: ControlFlows): Step {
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
function nest(staticPart: JoinPointStaticPart, { entries, watches }: AdviceChain, invoke: Step, flows: bigint): Step {
  const level = (step: Step): Step => (staticPart.method.async && entries.length > 0 ? promising(step) : step);
  return entries.reduceRight((next: Step, { advice, test }): Step => {
    const make = advice.kind === 'around' ? around : advice.kind === 'before' ? before : after;
    const advised = level(make(advice, staticPart, next, watches));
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

function around(advice: Advisor, staticPart: JoinPointStaticPart, next: Step, watches?: readonly Watch[]): Step {
  const { body } = advice;
  const part = staticPart.leadingTo(next);
  if (!watches) return (target, args) => body.owner()[body.key]!(new MethodJoinPoint(part, target, args));
  const run = probed<JoinPointStaticPart>(
    (target, args, leading) => body.owner()[body.key]!(new MethodJoinPoint(leading, target, args)),
    watches,
    {
      pick: (probes) => probes.advice?.(advice),
      ownsPromise: staticPart.method.async,
      reporting: (leading, tell) => staticPart.leadingTo((target, args) => (tell(), leading.next!(target, args))),
    },
  );
  return (target, args) => run(target, args, part);
}

function before(advice: Advisor, staticPart: JoinPointStaticPart, next: Step, watches?: readonly Watch[]): Step {
  const { body } = advice;
  const run: Step = (target, args) => body.owner()[body.key]!(new MethodJoinPoint(staticPart, target, args));
  // A probe must see the advice end as the call does, whatever kind of thenable it returns.
  const awaited: Step = (target, args) => {
    const outcome = run(target, args);
    return isThenable(outcome) ? waitFor(outcome, advice, staticPart, () => {}, target, args) : outcome;
  };
  const observed =
    watches && probed(awaited, watches, { pick: (probes) => probes.advice?.(advice), ownsPromise: false });
  const check: Step = observed && observed !== awaited ? observed : run;
  return (target, args) => {
    const outcome = check(target, args);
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

function after(advisor: Advisor, staticPart: JoinPointStaticPart, next: Step, watches?: readonly Watch[]): Step {
  const advice = watches ? probedAfter(advisor, watches) : advisor;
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

/** What `report` needs of after advice. */
interface AfterAdvice {
  readonly kind: Advisor['kind'];
  readonly body: Pick<Advisor['body'], 'key' | 'owner'>;
}

function probedAfter(advice: Advisor, watches: readonly Watch[]): AfterAdvice {
  const { kind, body } = advice;
  const plain: Part<unknown[]> = (_target, _args, given) => body.owner()[body.key]!(...given);
  const part = probed(plain, watches, { pick: (probes) => probes.advice?.(advice), ownsPromise: true });
  const owner = {
    run(...given: unknown[]) {
      const { target, args } = given[0] as MethodJoinPoint;
      return part(target, args, given);
    },
  };
  return part === plain ? advice : { kind, body: { key: 'run', owner: () => owner } };
}

export function whenSettled(promise: Promise<unknown>, advice: AfterAdvice, call: MethodJoinPoint): Promise<unknown> {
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
function report({ kind, body }: AfterAdvice, call: MethodJoinPoint, ending: Advisor['kind'], value: unknown): unknown {
  if (kind === 'after') return body.owner()[body.key]!(call);
  return kind === ending ? body.owner()[body.key]!(call, value) : undefined;
}

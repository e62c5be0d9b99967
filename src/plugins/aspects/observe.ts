// A generator's work is done while it is iterated, long after the call that made it has returned.
import type { JoinPoint } from '../../index.js';
import { isPlainPromise } from '../../support/promises.js';

export interface Observer {
  /** Also called when the consumer of a generator stops early. */
  onReturn(result: unknown): void;
  onThrow(error: unknown): void;
  onYield?(): void;
  /** Runs one step of a generator, which would otherwise have only its consumer's async context. */
  resume?(step: () => unknown): unknown;
}

type Step = IteratorResult<unknown>;
type Method = 'next' | 'return' | 'throw';

export function generatorKind(value: unknown): 'Generator' | 'AsyncGenerator' | undefined {
  if (typeof value !== 'object' || value === null || !(Symbol.toStringTag in value)) return undefined;
  const tag = value[Symbol.toStringTag];
  return tag === 'Generator' || tag === 'AsyncGenerator' ? tag : undefined;
}

/** Proceeds, and reports how the work ended: when the call's promise settles or its generator ends, or else at once. */
export function observe(call: JoinPoint, observer: Observer): unknown {
  return settle(
    () => call.proceed(),
    (result, isAwaited) => {
      if (!isAwaited && generatorKind(result)) return observed(result as object, observer);
      observer.onReturn(result);
      return result;
    },
    (error) => observer.onThrow(error),
  );
}

/** Stands for `generator`. A generator function would not do: it misses a `return()` before the first value. */
export function aroundSteps(
  generator: object,
  around: (step: () => unknown, method: Method, sent: unknown) => unknown,
): object {
  const forward = (method: Method): PropertyDescriptor => ({
    writable: true,
    configurable: true,
    value: (sent: unknown) => around(() => (generator as Generator)[method](sent), method, sent),
  });
  return Object.create(generator, { next: forward('next'), return: forward('return'), throw: forward('throw') });
}

function observed(generator: object, observer: Observer): object {
  let isOver = false;
  const stepped = (step: unknown): unknown => {
    if (isOver) return step;
    const { done = false, value } = step as Step;
    isOver = done;
    if (done) observer.onReturn(value);
    else observer.onYield?.();
    return step;
  };
  return aroundSteps(generator, (step, method, sent) =>
    settle(observer.resume ? () => observer.resume!(step) : step, stepped, (error) => {
      if (isOver) return;
      isOver = true;
      // That is how a stream tells its source that the reader has failed.
      if (method === 'throw' && error === sent) observer.onReturn(undefined);
      else observer.onThrow(error);
    }),
  );
}

function settle(
  work: () => unknown,
  onResult: (result: unknown, isAwaited: boolean) => unknown,
  onThrow: (error: unknown) => void,
): unknown {
  const threw = (error: unknown): never => {
    onThrow(error);
    throw error;
  };
  let result: unknown;
  try {
    result = work();
  } catch (error) {
    threw(error);
  }
  return isPlainPromise(result) ? result.then((value) => onResult(value, true), threw) : onResult(result, false);
}

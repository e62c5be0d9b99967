import { HeddleError, type App, type JoinPoint } from '../../../index.js';
import { CircuitBreaker } from '../annotations.js';
import { PerMethod } from '../calls.js';
import { enclosing, within } from '../context.js';
import { observe } from '../observe.js';
import type { AspectsOptions, CircuitBreakerOptions } from '../types.js';
import { isFailure } from './failures.js';

export function breakerSettings(options: CircuitBreakerOptions = {}) {
  const { failureRate = 0.5, openFor = 30_000 } = options;
  const { minimumCalls = Math.min(5, options.window ?? 5), window = Math.max(20, minimumCalls) } = options;
  return { failureRate, openFor, minimumCalls, window };
}

/** The state in which calls pass, with the outcomes of the latest. */
class Closed {
  readonly #failed: boolean[] = [];
  #total = 0;
  #failures = 0;

  /** Gives whether the breaker should open. */
  count(failed: boolean, { window, minimumCalls, failureRate }: ReturnType<typeof breakerSettings>): boolean {
    const place = this.#total++ % window;
    this.#failures += Number(failed) - Number(this.#failed[place] ?? false);
    this.#failed[place] = failed;
    const counted = this.#failed.length;
    return failed && counted >= minimumCalls && this.#failures / counted >= failureRate;
  }
}

/** The state in which calls are refused. It also stands for the time in which one call, the probe, tries again. */
class Open {
  constructor(
    readonly until: number,
    readonly cause: unknown,
  ) {}
}

/** Each change of state makes a new object, so a call that ends late can tell that its outcome no longer counts. */
class Breaker {
  readonly #settings: ReturnType<typeof breakerSettings>;
  #state: Closed | Open = new Closed();

  constructor(
    private readonly name: string,
    options: CircuitBreakerOptions | undefined,
    private readonly sharesCause: boolean,
  ) {
    this.#settings = breakerSettings(options);
  }

  run(call: JoinPoint): unknown {
    const state = this.#state;
    if (state instanceof Closed) {
      return observe(call, {
        onReturn: () => this.#count(state, false),
        onThrow: (error) => counts(call, error) && this.#count(state, true, error),
      });
    }
    // The probe's own recursion.
    if (enclosing(Open, (probe) => probe === state)) return call.proceed();
    const retryAfter = state.until - Date.now();
    if (retryAfter <= 0) return this.#probe(call, state);
    const summary = `${call.signature} was not called, since the circuit of ${this.name} is open.`;
    throw Object.assign(new HeddleError('CIRCUIT_OPEN', summary, this.sharesCause ? { cause: state.cause } : {}), {
      retryAfter,
    });
  }

  /** The breaker stays open meanwhile. So a probe that never ends is followed by another, after `openFor`. */
  #probe(call: JoinPoint, before: Open): unknown {
    const probing = this.#open(before.cause);
    const closed = new Closed();
    // A generator may never end, so its first value is proof enough.
    const close = (): void => {
      if (this.#state === probing) this.#state = closed;
    };
    const onThrow = (error: unknown): void => {
      if (this.#state === closed && counts(call, error)) this.#count(closed, true, error);
      else if (this.#state !== probing) return;
      else if (counts(call, error)) this.#open(error);
      else this.#state = before;
    };
    const resume = (step: () => unknown) => within(probing, step);
    return resume(() => observe(call, { onReturn: close, onYield: close, onThrow, resume }));
  }

  #count(state: Closed, failed: boolean, error?: unknown): void {
    if (this.#state === state && state.count(failed, this.#settings)) this.#open(error);
  }

  #open(cause: unknown): Open {
    return (this.#state = new Open(Date.now() + this.#settings.openFor, cause));
  }
}

function counts(call: JoinPoint, error: unknown): boolean {
  // A full queue is this process's own load.
  if (error instanceof HeddleError && error.code === 'QUEUE_FULL') return false;
  return isFailure(error, call.annotation(CircuitBreaker)?.on, call.args);
}

export class CircuitBreakerAspect {
  readonly #named = new Map<string, Breaker>();
  readonly #breakers = new PerMethod((call) => {
    const options = call.annotation(CircuitBreaker);
    const name = options?.name;
    // An app with `varyBy` has said that one caller's outcome is not for another.
    const sharesCause = this.options.varyBy === undefined;
    if (name === undefined) return new Breaker(call.signature, options, sharesCause);
    if (!this.#named.has(name)) this.#named.set(name, new Breaker(`"${name}"`, options, sharesCause));
    return this.#named.get(name)!;
  });

  constructor(
    _app: App,
    private readonly options: AspectsOptions,
  ) {}

  protect(call: JoinPoint): unknown {
    return this.#breakers.of(call).run(call);
  }
}

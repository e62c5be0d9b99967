import { HeddleError, type App, type JoinPoint } from '../../../index.js';
import { partsOf, type CircuitState, type CircuitStatus } from '../../shared/parts.js';
import { CircuitBreaker } from '../annotations.js';
import { PerMethod } from '../calls.js';
import { enclosing, within } from '../context.js';
import { declaredIn } from '../declared.js';
import { observe } from '../observe.js';
import { noteIncident } from '../telemetry/incidents.js';
import type { AspectsOptions, CircuitBreakerOptions } from '../types.js';
import { isFailure } from './failures.js';

export function breakerSettings(options: CircuitBreakerOptions = {}) {
  const { failureRate = 0.5, openFor = 30_000 } = options;
  const { minimumCalls = Math.min(5, options.window ?? 5), window = Math.max(20, minimumCalls) } = options;
  return { failureRate, openFor, minimumCalls, window };
}

/** The state in which calls pass, with the outcomes of the latest. */
class Closed {
  #failed: boolean[] = [];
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

  copy(): Closed {
    const copy = new Closed();
    copy.#failed = [...this.#failed];
    copy.#total = this.#total;
    copy.#failures = this.#failures;
    return copy;
  }
}

/** The state in which calls are refused. It also stands for the time in which one call, the probe, tries again. */
class Open {
  constructor(
    readonly until: number,
    readonly cause: unknown,
    readonly isProbe: boolean,
  ) {}
}

function nameOfState(state: Closed | Open): CircuitState {
  if (state instanceof Closed) return 'closed';
  return state.isProbe || state.until <= Date.now() ? 'half-open' : 'open';
}

/** Each change of state makes a new object, so a call that ends late can tell that its outcome no longer counts. */
class Breaker {
  readonly #settings: ReturnType<typeof breakerSettings>;
  #state: Closed | Open = new Closed();

  constructor(
    private readonly app: App,
    readonly name: string,
    /** Nothing for one that methods share by its name. */
    private readonly bean: string | undefined,
    options: CircuitBreakerOptions | undefined,
    private readonly sharesCause: boolean,
  ) {
    this.#settings = breakerSettings(options);
  }

  get status(): CircuitStatus {
    const { name, bean } = this;
    const state = nameOfState(this.#state);
    const wait = state === 'open' && { retryAfter: (this.#state as Open).until - Date.now() };
    return { name, ...(bean !== undefined && { bean }), state, ...wait };
  }

  /** Its count as it is now, for `close`. Nothing unless it is closed. */
  snapshot(): Closed | undefined {
    return this.#state instanceof Closed ? this.#state.copy() : undefined;
  }

  close(closed = new Closed()): void {
    this.#change(closed);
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
    const summary = `${call.signature} was not called, since the circuit of ${this.#label} is open.`;
    throw Object.assign(new HeddleError('CIRCUIT_OPEN', summary, this.sharesCause ? { cause: state.cause } : {}), {
      retryAfter,
    });
  }

  /** The breaker stays open meanwhile. So a probe that never ends is followed by another, after `openFor`. */
  #probe(call: JoinPoint, before: Open): unknown {
    const probing = this.#open(before.cause, true);
    const closed = new Closed();
    // A generator may never end, so its first value is proof enough.
    const close = (): void => {
      if (this.#state === probing) this.close(closed);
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

  #open(cause: unknown, isProbe = false): Open {
    const open = new Open(Date.now() + this.#settings.openFor, cause, isProbe);
    this.#change(open);
    return open;
  }

  #change(next: Closed | Open): void {
    const wasClosed = this.#state instanceof Closed;
    this.#state = next;
    if (wasClosed && next instanceof Closed) return;
    const failure = next instanceof Open && !next.isProbe ? { error: next.cause } : undefined;
    const state = failure ? 'open' : nameOfState(next);
    noteIncident(this.app, {
      event: 'heddle.circuit',
      level: failure ? 'warn' : 'info',
      message: `The circuit of ${this.#label} is ${state}.`,
      fields: { circuit: this.name, state },
      failure,
    });
  }

  get #label(): string {
    return this.bean === undefined ? `"${this.name}"` : this.name;
  }
}

function counts(call: JoinPoint, error: unknown): boolean {
  // A full queue is this process's own load.
  if (error instanceof HeddleError && error.code === 'QUEUE_FULL') return false;
  return isFailure(error, call.annotation(CircuitBreaker)?.on, call.args);
}

export class CircuitBreakerAspect {
  readonly #all: Breaker[] = [];
  readonly #named = new Map<string, Breaker>();
  readonly #breakers = new PerMethod((call) => {
    const options = call.annotation(CircuitBreaker);
    const name = options?.name;
    // An app with `varyBy` has said that one caller's outcome is not for another.
    const sharesCause = this.options.varyBy === undefined;
    if (name !== undefined && this.#named.has(name)) return this.#named.get(name)!;
    const bean = name === undefined ? call.beanName : undefined;
    const breaker = new Breaker(this.app, name ?? call.signature, bean, options, sharesCause);
    if (name !== undefined) this.#named.set(name, breaker);
    this.#all.push(breaker);
    return breaker;
  });

  constructor(
    private readonly app: App,
    private readonly options: AspectsOptions,
  ) {
    partsOf(app).circuits = {
      list: () => this.#list(),
      reset: (name) => this.#all.filter((breaker) => breaker.name === name).forEach((breaker) => breaker.close()),
      mark: () => this.#mark(),
    };
  }

  protect(call: JoinPoint): unknown {
    return this.#breakers.of(call).run(call);
  }

  #list(): CircuitStatus[] {
    const made = new Set(this.#all.map(({ name }) => name));
    const unused = [...declaredIn(this.app).circuits].filter((name) => !made.has(name));
    return [...this.#all.map(({ status }) => status), ...unused.map((name) => ({ name, state: 'closed' as const }))];
  }

  #mark(): () => void {
    const before = new Map(this.#all.map((breaker) => [breaker, breaker.snapshot()]));
    return () => {
      for (const breaker of this.#all)
        if (!before.has(breaker) || before.get(breaker)) breaker.close(before.get(breaker));
    };
  }
}

// A pass says that a call has met its guards, so that the next gate on its way to the body lets it in. It is left for
// one receiver and one method, is used once, and ends with its call. Without a pass a call only meets its guards again.
import { ContextKey } from '../../support/async-context.js';
import { isNativePromise } from '../../support/promises.js';
import { shared } from '../reflect/shared-state.js';

export interface Pass<Call> {
  receiver: unknown;
  /** What has met the guards. Nothing once that call has ended. */
  call: Call | undefined;
  isUsed: boolean;
  /** The pass of the call around this one. */
  outer: Pass<Call> | undefined;
}

export class Passes<Call> {
  /** The pass of the synchronous call that is running. */
  #current: Pass<Call> | undefined;
  /** Before Node 24 it slows every promise of the process once it is used, so only calls that need it use it. */
  readonly #context = new ContextKey<Pass<Call>>();

  #unsettled = 0;

  /** One for all copies of Heddle, since one copy's app may call another's gate. */
  static shared<Call>(): Passes<Call> {
    return shared('passes', () => new Passes<Call>());
  }

  /** Runs `work` with a pass that ends when it returns. */
  during(receiver: unknown, call: Call, work: () => unknown): unknown {
    const outer = this.#current;
    this.#current = { receiver, call, isUsed: false, outer };
    try {
      return work();
    } finally {
      this.#current = outer;
    }
  }

  /** Runs `work` with a pass that follows it through `await`, and ends when its promise settles. */
  untilSettled(receiver: unknown, call: Call, work: () => unknown): unknown {
    const pass: Pass<Call> = { receiver, call, isUsed: false, outer: this.#context.getStore() };
    // Work that outlives the call still has the pass in its context, and must find nothing through it.
    const end = () => {
      pass.receiver = pass.call = pass.outer = undefined;
      this.#unsettled--;
    };
    this.#unsettled++;
    let result: unknown;
    try {
      result = this.#context.run(pass, work);
    } finally {
      if (!isNativePromise(result)) end();
    }
    if (!isNativePromise(result)) return result;
    return result.then(
      (value) => (end(), value),
      (error: unknown) => {
        end();
        throw error;
      },
    );
  }

  /** Lets promises be fast again, unless a call still needs its pass. */
  release(): void {
    if (this.#unsettled === 0) this.#context.disable();
  }

  /** Uses up the nearest pass for this receiver and method. If it is used already, one further out is another call's. */
  take(receiver: unknown, isForMethod: (call: Call) => boolean, admits: (call: Call) => boolean): Call | undefined {
    if (!this.#current && this.#unsettled === 0) return undefined;
    const nearest = (first: Pass<Call> | undefined) => {
      let pass = first;
      while (pass && !(pass.receiver === receiver && pass.call && isForMethod(pass.call))) pass = pass.outer;
      return pass;
    };
    // A used pass in the variable may have been followed by one in the context, for the same call.
    const current = nearest(this.#current);
    const pass = current && !current.isUsed ? current : nearest(this.#context.getStore());
    if (!pass || pass.isUsed || !admits(pass.call!)) return undefined;
    pass.isUsed = true;
    return pass.call;
  }
}

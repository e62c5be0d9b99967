import { HeddleError, type App, type JoinPoint } from '../../../index.js';
import { isThenable } from '../../../support/promises.js';
import { Secured } from '../annotations.js';
import { keepOutcomeToCaller } from '../context.js';
import type { AspectsOptions, SecuredValue } from '../types.js';
import { whenSettled } from './when-settled.js';

export class SecuredAspect {
  constructor(
    private readonly app: App,
    private readonly options: AspectsOptions,
  ) {}

  check(call: JoinPoint): unknown {
    try {
      const pending = this.#checkFrom(0, call.annotations(Secured), call) as Promise<unknown> | undefined;
      return pending?.catch(refuse);
    } catch (error) {
      return refuse(error);
    }
  }

  #checkFrom(index: number, values: readonly SecuredValue[], call: JoinPoint): unknown {
    const judge = (answer: unknown): unknown => {
      if (answer !== true) throw denied(call);
      return index + 1 < values.length ? this.#checkFrom(index + 1, values, call) : undefined;
    };
    const answer = this.options.authorize?.(call, values[index]!, this.app);
    return isThenable(answer)
      ? whenSettled(call, [answer], '"authorize"').then(([each]) => judge(each))
      : judge(answer);
  }
}

/** `authorize` may deny with an error of its own, too. */
function refuse(error: unknown): never {
  keepOutcomeToCaller();
  throw error;
}

function denied({ signature }: JoinPoint): HeddleError {
  // Fastify and Express answer with this status.
  return Object.assign(new HeddleError('ACCESS_DENIED', `Access to ${signature} is denied.`), { statusCode: 403 });
}

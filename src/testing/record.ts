import { types } from 'node:util';
import { checkOptions, type App, type Change, type JoinPoint } from '../index.js';
import { BOOLEAN } from '../internal.js';
import { checkApp, INNERMOST, weaveAround } from './checks.js';

export interface RecordedCall {
  /** Like `MailService.send`. */
  readonly signature: string;
  readonly args: readonly unknown[];
  /** For a promise, what it resolved to. Undefined until then. */
  readonly result: unknown;
  /** What it threw, or rejected with. */
  readonly error: unknown;
}

export interface Recording extends Change {
  /** In the order in which they began. */
  readonly calls: readonly RecordedCall[];
}

/**
 * Notes every call that the pointcut selects, as its caller sees it, until `undo()`.
 *
 * @param options With `beneathAdvice`, as the method sees it: each retry, but no cache hit and no denied call.
 */
export function record(app: App, pointcut: string, options: { readonly beneathAdvice?: boolean } = {}): Recording {
  checkApp(app, 'record()');
  checkOptions(options, { beneathAdvice: BOOLEAN }, 'record()');
  const calls: RecordedCall[] = [];

  function recordCall(call: JoinPoint): unknown {
    const noted = {
      signature: call.signature,
      args: [...call.args],
      result: undefined as unknown,
      error: undefined as unknown,
    };
    const succeed = (result: unknown) => (noted.result = result);
    const fail = (error: unknown): never => {
      throw (noted.error = error);
    };
    calls.push(noted);
    let result: unknown;
    try {
      result = call.proceed();
    } catch (error) {
      fail(error);
    }
    // Any other thenable, such as a query builder, would be run by a call of its `then`.
    if (!types.isPromise(result)) return succeed(result);
    const followed = result.then(succeed, fail);
    if (call.isAsync) return followed;
    // This promise may have members of its own, such as `cancel`, so the caller gets the very same one.
    followed.catch(() => {});
    return result;
  }

  // Beneath the advice, it still lies outside any stub.
  const order = options.beneathAdvice ? INNERMOST / 2 : -INNERMOST;
  const change = weaveAround(app, 'record()', pointcut, order, recordCall);
  const undo = () => change.undo();
  return { calls, undo, [Symbol.dispose]: undo };
}

import { HeddleError, type JoinPoint } from '../../../index.js';
import { IF_IT_RETURNS_A_PROMISE } from '../../../internal.js';

/** Waits for the answers of a guard. A method that is not async cannot wait, and so does not run. */
export function whenSettled<T>(call: JoinPoint, answers: readonly (T | PromiseLike<T>)[], guard: string): Promise<T[]> {
  const settled = Promise.all(answers.map(async (answer) => answer));
  if (call.isAsync) return settled;
  settled.catch(() => {});
  throw new HeddleError('ASYNC_ADVICE_ON_SYNC_METHOD', `${guard} gave a promise, but ${call.signature} is not async.`, {
    hint: `Declare the method async. ${IF_IT_RETURNS_A_PROMISE}`,
  });
}

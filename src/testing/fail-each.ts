import { checkOptions, HeddleError, type App, type JoinPoint } from '../index.js';
import { FUNCTION, invalid } from '../internal.js';
import { ContextKey } from '../support/async-context.js';
import { checkApp, INNERMOST, weaveAround } from './checks.js';

/** What `check` is told of the run before it. */
export interface FailedRun {
  /** The signature of the call that was made to fail. Undefined after the first run, in which none was. */
  readonly failed: string | undefined;
  /** What `run` threw, if anything. */
  readonly error: unknown;
}

/** Each selected call of one run. `isOwn` says whether it was made in the run's async context. */
type Calls = { readonly signature: string; readonly isOwn: boolean }[];

/**
 * Calls `run` once to count the calls that the pointcut selects, and then once for each, with that call failing beneath
 * its advice. Calls `check` after every run. Gives the signatures of the calls.
 *
 * @throws {HeddleError} `CHECK_FAILED`, which names the call that had been made to fail. `cause` is what `check` threw.
 */
export async function failEach(
  app: App,
  pointcut: string,
  options: { readonly run: () => unknown; readonly check: (run: FailedRun) => unknown },
): Promise<string[]> {
  checkApp(app, 'failEach()');
  checkOptions(options, { run: FUNCTION, check: FUNCTION }, 'failEach()');
  const { run, check } = options;
  for (const [name, value] of Object.entries({ run, check })) {
    if (value === undefined) throw invalid(`"${name}" in failEach()`, 'a function', value);
  }

  const currentRun = new ContextKey<object>();
  let onCall: ((signature: string) => void) | undefined;
  /** Runs `run`, and shows `see` each selected call meanwhile. */
  async function observe(see: (call: Calls[number]) => void): Promise<void> {
    const mark = {};
    onCall = (signature) => see({ signature, isOwn: currentRun.getStore() === mark });
    try {
      await currentRun.run(mark, async () => await run());
    } finally {
      onCall = undefined;
    }
  }
  function failOne(call: JoinPoint): unknown {
    onCall?.(call.signature);
    return call.proceed();
  }

  const change = weaveAround(app, 'failEach()', pointcut, INNERMOST / 2 + 1, failOne);
  try {
    const seen: Calls = [];
    await observe((call) => seen.push(call));
    // Calls from other contexts belong to other tests, unless there are no others: then the work came over a socket.
    const isOwn = seen.some((call) => call.isOwn);
    const signatures = seen.filter((call) => call.isOwn === isOwn).map(({ signature }) => signature);
    if (signatures.length === 0)
      throw notReached(`"run" made no call that ${pointcut} selects.`, 'Correct the pointcut.');
    await checkRun(check, { failed: undefined, error: undefined }, 'the first run, in which no call was made to fail');

    for (const index of signatures.keys()) {
      const place = `call ${index + 1} of ${signatures.length}`;
      let [count, failed, error] = [0, undefined as string | undefined, undefined as unknown];
      await observe((call) => {
        if (call.isOwn !== isOwn || count++ !== index) return;
        failed = call.signature;
        throw new HeddleError('INJECTED_FAILURE', `failEach() made ${failed} fail, as ${place}.`);
      }).catch((thrown: unknown) => (error = thrown));
      if (failed === undefined) {
        const hint = 'Each run must make the same calls: have "run" or "check" reset the data and the caches.';
        throw notReached(`A later run did not get to ${place}, ${signatures[index]}.`, hint, error);
      }
      await checkRun(check, { failed, error }, `${failed} was made to fail, as ${place}`);
    }
    return signatures;
  } finally {
    change.undo();
    currentRun.disable();
  }
}

async function checkRun(check: (run: FailedRun) => unknown, run: FailedRun, after: string): Promise<void> {
  let verdict: unknown;
  try {
    verdict = await check(run);
  } catch (cause) {
    const details = [String((cause as Partial<Error> | undefined)?.message ?? cause)];
    throw new HeddleError('CHECK_FAILED', `The check failed after ${after}.`, { details, cause });
  }
  // A check that is written as a condition would otherwise always pass.
  if (verdict === false) throw new HeddleError('CHECK_FAILED', `The check gave false after ${after}.`);
}

function notReached(summary: string, hint: string, cause?: unknown): HeddleError {
  return new HeddleError('CALL_NOT_REACHED', summary, { hint, ...(cause !== undefined && { cause }) });
}

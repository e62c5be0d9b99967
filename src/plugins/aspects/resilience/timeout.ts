import { setMaxListeners } from 'node:events';
import { HeddleError, type JoinPoint } from '../../../index.js';
import { superviseTransactions } from '../../transactions/index.js';
import { Timeout } from '../annotations.js';
import { currentSignal } from '../context.js';
import { appClosed } from './waits.js';

export class TimeoutAspect {
  readonly #running = new Set<AbortController>();

  async limitTime(call: JoinPoint): Promise<unknown> {
    const milliseconds = call.annotation(Timeout)!;
    const outer = currentSignal();
    outer?.throwIfAborted();
    const deadline = new AbortController();
    const { signal } = deadline;
    // Any number of inner calls may listen.
    setMaxListeners(0, signal);

    let committed = false;
    const due = Date.now() + milliseconds;
    const expire = (): void => deadline.abort(timedOut(call, milliseconds, committed));
    const beforeCommit = (): void => {
      // The timer cannot fire while the method keeps the event loop busy.
      if (this.#running.has(deadline) && Date.now() > due) expire();
      signal.throwIfAborted();
      committed = true;
    };
    const follow = (): void => deadline.abort(outer!.reason);

    const timer = setTimeout(expire, milliseconds);
    outer?.addEventListener('abort', follow);
    this.#running.add(deadline);
    try {
      return await new Promise((resolve, reject) => {
        signal.addEventListener('abort', () => reject(signal.reason));
        const attempt = superviseTransactions({ signal, beforeCommit }, () => call.proceed());
        // This also handles a rejection that comes after the deadline.
        (attempt as Promise<unknown>).then(resolve, reject);
      });
    } finally {
      clearTimeout(timer);
      outer?.removeEventListener('abort', follow);
      this.#running.delete(deadline);
    }
  }

  close(): void {
    for (const deadline of this.#running) deadline.abort(appClosed());
  }
}

function timedOut({ signature }: JoinPoint, milliseconds: number, committed: boolean): HeddleError {
  const details = committed ? ['It had begun a commit by then, so its writes may have been kept.'] : [];
  const error = new HeddleError('CALL_TIMEOUT', `${signature} took longer than ${milliseconds} ms.`, { details });
  return Object.assign(error, { committed });
}

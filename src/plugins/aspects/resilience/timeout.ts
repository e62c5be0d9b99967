import { HeddleError, type JoinPoint } from '../../../index.js';
import { Roster } from '../../../support/roster.js';
import { Abortable } from '../../shared/abortable.js';
import { superviseTransactions } from '../../transactions/index.js';
import { Timeout } from '../annotations.js';
import { currentSignal } from '../context.js';
import { appClosed } from './waits.js';

class Deadline extends Abortable {
  isRunning = true;
  #hasBegunCommit = false;
  readonly #due: number;

  constructor(
    private readonly call: JoinPoint,
    private readonly milliseconds: number,
  ) {
    super();
    this.#due = Date.now() + milliseconds;
  }

  readonly expire = (): void => this.abort(timedOut(this.call, this.milliseconds, this.#hasBegunCommit));

  beforeCommit(): void {
    // The timer cannot fire while the method keeps the event loop busy.
    if (this.isRunning && Date.now() > this.#due) this.expire();
    this.throwIfAborted();
    this.#hasBegunCommit = true;
  }
}

export class TimeoutAspect {
  readonly #running = new Roster<Deadline>();

  async limitTime(call: JoinPoint): Promise<unknown> {
    const milliseconds = call.annotation(Timeout)!;
    const outer = currentSignal();
    outer?.throwIfAborted();
    const deadline = new Deadline(call, milliseconds);
    const timer = setTimeout(deadline.expire, milliseconds);
    const follow = (): void => deadline.abort(outer!.reason);
    outer?.addEventListener('abort', follow);
    const place = this.#running.add(deadline);
    try {
      return await new Promise((resolve, reject) => {
        deadline.listen(reject);
        const attempt = superviseTransactions(deadline, () => call.proceed());
        // This also handles a rejection that comes after the deadline.
        (attempt as Promise<unknown>).then(resolve, reject);
      });
    } finally {
      clearTimeout(timer);
      outer?.removeEventListener('abort', follow);
      deadline.isRunning = false;
      this.#running.remove(place);
    }
  }

  close(): void {
    for (const deadline of this.#running.list()) deadline.abort(appClosed());
  }
}

function timedOut({ signature }: JoinPoint, milliseconds: number, committed: boolean): HeddleError {
  const details = committed ? ['It had begun a commit by then, so its writes may have been kept.'] : [];
  const error = new HeddleError('CALL_TIMEOUT', `${signature} took longer than ${milliseconds} ms.`, { details });
  return Object.assign(error, { committed });
}

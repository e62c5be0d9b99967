// Lets a cursor of pg-cursor or pg-query-stream share its transaction's connection. By itself it would hold that until
// its last row, so a statement for each row would wait for ever. But in a transaction the server keeps a portal open
// across other statements, so each request of the cursor can be sent as a statement of its own.
import { AsyncResource } from 'node:async_hooks';
import { EventEmitter } from 'node:events';
import { setImmediate } from 'node:timers';
import type { Submittable } from './driver.js';
import type { Session } from './session.js';

const MESSAGES = ['parse', 'bind', 'describe', 'execute', 'close'] as const;
const ANSWERS = [
  'handleRowDescription',
  'handleDataRow',
  'handlePortalSuspended',
  'handleCommandComplete',
  'handleEmptyQuery',
] as const;

type Message = readonly [(typeof MESSAGES)[number], unknown];
type Connection = Record<Message[0], (message: unknown) => void> & { sync(): void };
type Cursor = Submittable & Record<(typeof ANSWERS)[number] | 'handleReadyForQuery', (message?: unknown) => void>;

export function isCursor(query: Submittable): query is Cursor {
  return 'read' in query && 'handlePortalSuspended' in query;
}

/** @param inTurn Calls `send` when the cursor may use the connection. A rollback closes only a portal that it `opens`. */
export function openCursor(
  cursor: Cursor,
  inTurn: (send: (session: Session) => Promise<void>, opens: boolean) => Promise<void>,
): void {
  const context = new AsyncResource('HeddleCursor');
  const connection = new EventEmitter();
  let messages: Message[] = [];
  let hasFailed = false;
  const announceReady = () => void setImmediate(() => connection.emit('readyForQuery'));

  const exchange = async (session: Session, batch: readonly Message[]) => {
    if (hasFailed) return;
    let description = batch.some(([kind]) => kind === 'describe') ? 'noData' : undefined;
    const answer = (name: (typeof ANSWERS)[number]) => (message: unknown) => {
      if (name === 'handleRowDescription') description = 'rowDescription';
      context.runInAsyncScope(cursor[name], cursor, message);
    };
    // It inherits from the cursor, so that the driver's type parsers reach that.
    await session.exchange((done) =>
      Object.assign(Object.create(cursor) as Cursor, {
        ...Object.fromEntries(ANSWERS.map((name) => [name, answer(name)])),
        callback: undefined,
        submit(real: Connection) {
          for (const [kind, message] of batch) real[kind](message);
          real.sync();
        },
        handleError: done,
        handleReadyForQuery: () => done(),
      }),
    );
    if (description) connection.emit(description);
  };
  const request = async (isLast: boolean) => {
    const batch = messages;
    messages = [];
    try {
      const opens = batch.some(([kind]) => kind === 'bind');
      await inTurn((session) => exchange(session, batch), opens);
    } catch (error) {
      // The last request only closes the portal, and the end of the transaction does that too.
      if (!hasFailed && !isLast) {
        hasFailed = true;
        cursor.handleError(error);
      }
    }
    if (!isLast) return;
    if (!hasFailed) cursor.handleReadyForQuery();
    announceReady();
  };
  const record = (kind: Message[0]) => (message: unknown) =>
    hasFailed ? announceReady() : void messages.push([kind, message]);
  cursor.submit(
    Object.assign(connection, Object.fromEntries(MESSAGES.map((kind) => [kind, record(kind)])), {
      flush: () => void context.runInAsyncScope(request, undefined, false),
      sync: () => void context.runInAsyncScope(request, undefined, true),
    }),
  );
}

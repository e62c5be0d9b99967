import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
// Not the global, which a test may fake: one callback that never ran would hold up all later requests.
import { setImmediate } from 'node:timers';

/** Calls `listener` when the response has ended or the client has gone: one turn later, so that whatever awaited that has run. */
export function afterResponse(request: IncomingMessage, response: ServerResponse, listener: () => void): void {
  onClosed(request, response, () => nextTurn(listener));
}

let due: (() => void)[] = [];

/** As `setImmediate`, but the replies that end in one turn of the event loop share a single one. */
function nextTurn(callback: () => void): void {
  if (due.push(callback) > 1) return;
  setImmediate(() => {
    const callbacks = due;
    due = [];
    for (const each of callbacks) each();
  });
}

function onClosed(request: IncomingMessage, response: ServerResponse, listener: () => void): void {
  if (response.closed || request.socket.destroyed) return listener();
  // `once` would cost more, and a response closes only once.
  if (response.socket !== null) return void response.on('close', listener);
  // A pipelined response that waits for its turn is not told when the connection closes.
  const listeners = closeListenersOf(request.socket);
  const once = (): void => {
    if (listeners.delete(once)) listener();
  };
  listeners.add(once);
  response.once('close', once);
}

const closeListeners = new WeakMap<Socket, Set<() => void>>();

/** The functions to call when `socket` closes. They share one listener, since Node warns of more than ten. */
function closeListenersOf(socket: Socket): Set<() => void> {
  const known = closeListeners.get(socket);
  if (known) return known;
  const listeners = new Set<() => void>();
  closeListeners.set(socket, listeners);
  socket.once('close', () => listeners.forEach((listener) => listener()));
  return listeners;
}

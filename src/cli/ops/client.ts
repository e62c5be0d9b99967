// Sends one command to a running app, and reads its messages.
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { HeddleError } from '../../index.js';
import { LONGEST_SOCKET_PATH, NUMBERS, type Command, type Message } from '../../plugins/shared/ops-protocol.js';
import type { Options } from '../arguments.js';
import { badUsage, messageOf, WrongCall } from '../mistakes.js';
import { count, SIGNALS, type Stream } from '../terminal.js';

const PATIENCE = 30_000;
/** How long an interrupted command waits for the app's last messages. */
const LAST_WAIT = 2000;
const CALLERS_MISTAKES = ['POINTCUT_SYNTAX', 'POINTCUT_UNMATCHED', 'INVALID_COMMAND'];

const WHY_UNREACHABLE: Record<string, string> = {
  ENOENT: 'The app must be running, with ops({ socket }) among its plugins.',
  ECONNREFUSED: 'Nothing listens there. The app may have ended without closing.',
  EACCES: 'Run the command as the user that the app runs as.',
};

export function numberIn(options: Options, name: keyof typeof NUMBERS): number | undefined {
  const text = options[name];
  if (text === undefined) return undefined;
  const [expected, fits] = NUMBERS[name];
  if (text.trim() === '' || !fits(Number(text))) throw badUsage(`--${name} must be ${expected}, but is "${text}".`);
  return Number(text);
}

/** Ends with the app's `end`, which `signal` asks for. The app's refusal is thrown. */
export async function* ask({ socket: path }: Options, command: Command, signal?: AbortSignal): AsyncGenerator<Message> {
  if (path === undefined) {
    throw badUsage("Name the app's socket with --socket PATH.", { hint: 'It is the path given to ops({ socket }).' });
  }
  if (Buffer.byteLength(path) > LONGEST_SOCKET_PATH) {
    throw badUsage(`The path of a socket may have ${LONGEST_SOCKET_PATH} bytes.`, { hint: 'Use a relative one.' });
  }
  // As an option, since Node takes a text of digits for a port.
  const socket = connect({ path });
  const hangUp = () => {
    if (socket.connecting) socket.destroy(new Error('Interrupted'));
    else socket.end();
    setTimeout(() => socket.destroy(), LAST_WAIT).unref();
  };
  signal?.addEventListener('abort', hangUp);
  const silence = unreachable(
    `The app did not answer within ${PATIENCE / 1000} seconds.`,
    'It may be stuck in a loop.',
  );
  const timer = setTimeout(() => socket.destroy(silence), PATIENCE);
  try {
    await once(socket, 'connect');
    socket.write(`${JSON.stringify(command)}\n`);
    for await (const message of messagesFrom(socket)) {
      clearTimeout(timer);
      if (message.type === 'error') {
        const { code, summary, ...more } = message.problem;
        throw new (CALLERS_MISTAKES.includes(code) ? WrongCall : HeddleError)(code, summary, more);
      }
      yield message;
      if (message.type === 'end') return;
    }
    throw unreachable('The connection ended early.', 'The app has ended, or this command was too slow to read.');
  } catch (error) {
    if (signal?.aborted) return;
    if (error instanceof HeddleError) throw error;
    const why = WHY_UNREACHABLE[(error as NodeJS.ErrnoException).code ?? ''];
    throw unreachable(`No app answers at ${path}.`, why ?? messageOf(error));
  } finally {
    clearTimeout(timer);
    socket.destroy();
  }
}

/** It reads no faster than its caller does, so output that has to wait is dropped by the app. */
async function* messagesFrom(socket: Socket): AsyncGenerator<Message> {
  let rest = '';
  for await (const chunk of socket.setEncoding('utf8')) {
    const lines = (chunk as string).split('\n');
    lines[0] = rest + lines[0]!;
    rest = lines.pop()!;
    for (const line of lines) yield JSON.parse(line) as Message;
  }
}

export function unreachable(summary: string, hint?: string): HeddleError {
  return new HeddleError('APP_UNREACHABLE', summary, { hint });
}

/** Runs a command that goes on until the app ends it, the user interrupts it, or the output's reader leaves. */
export async function follow(
  options: Options,
  command: Command,
  [out, err]: readonly [Stream, Stream],
  show: (message: Message) => void,
): Promise<void> {
  const interrupted = new AbortController();
  const interrupt = () => interrupted.abort();
  for (const signal of SIGNALS) process.once(signal, interrupt);
  try {
    for await (const message of ask(options, command, interrupted.signal)) {
      show(message);
      if (message.type === 'warning') {
        err.problem('warning', new HeddleError(message.problem.code, message.problem.summary, message.problem));
      } else if (message.type === 'end') {
        if (message.dropped > 0)
          err.line(`The app dropped ${count(message.dropped, 'message')}, since they were read too slowly.`);
        if (message.reason === 'closed') err.line('The app has closed.');
        if (message.reason === 'time' && !options.seconds) err.line('The time is up. --seconds sets a longer one.');
      }
      await out.flushed();
      if (out.isClosed) return;
    }
  } finally {
    for (const signal of SIGNALS) process.off(signal, interrupt);
  }
}

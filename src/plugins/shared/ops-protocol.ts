// What the command and `ops()` say to each other: one line of JSON from the command, then one for each message of the
// app. The last is an `end` or an `error`. Times are milliseconds.
import { checkOptions, HeddleError, suggest, type OptionRule } from '../../index.js';
import { TEXT } from '../../internal.js';
import { isPlainObject } from '../../support/values.js';

/** Linux allows 107 bytes and macOS 103. Node may cut a longer path short without a word. */
export const LONGEST_SOCKET_PATH = process.platform === 'linux' ? 107 : 103;

export interface TopCommand {
  readonly command: 'top';
  readonly pointcut: string;
  readonly seconds?: number | undefined;
}

export interface TraceCommand extends Omit<TopCommand, 'command'> {
  readonly command: 'trace';
  readonly count?: number | undefined;
  readonly slower?: number | undefined;
}

export type Action = 'resetCircuit' | 'clearCache' | 'redeliver';

export type Command =
  | { readonly command: 'status' }
  | { readonly command: Action; readonly name: string }
  | TopCommand
  | TraceCommand;

/** One run of one part of a call. */
export interface Span {
  /** The index of the span around it, which comes earlier. The first has none. */
  readonly parent?: number | undefined;
  /** A method with all its advice, one piece of advice, the body of an advised method, or a statement. */
  readonly kind: 'call' | 'advice' | 'body' | 'sql';
  readonly name: string;
  readonly args?: string | undefined;
  /** From the start of the trace. */
  readonly start: number;
  readonly duration: number;
  /** The part of `duration` in which no child ran. */
  readonly self: number;
  readonly error?: string | undefined;
  readonly marks: readonly string[];
}

export interface MethodFigures {
  readonly method: string;
  /** Those that have ended. The times are theirs. */
  readonly calls: number;
  readonly running: number;
  readonly errors: number;
  readonly median: number;
  readonly p99: number;
  readonly total: number;
}

export interface Problem {
  readonly code: string;
  readonly summary: string;
  readonly details?: readonly string[] | undefined;
  readonly suggestions?: readonly string[] | undefined;
  readonly hint?: string | undefined;
}

export type EndReason = 'done' | 'count' | 'time' | 'closed' | 'disconnected';

export type Message =
  | { readonly type: 'result'; readonly result?: unknown }
  /** The probes are in place. */
  | { readonly type: 'started'; readonly pid: number }
  | { readonly type: 'call'; readonly spans: readonly Span[] }
  | { readonly type: 'top'; readonly duration: number; readonly methods: readonly MethodFigures[] }
  | { readonly type: 'warning'; readonly problem: Problem }
  | { readonly type: 'error'; readonly problem: Problem }
  /** `dropped` counts the messages that the client was too slow for. */
  | { readonly type: 'end'; readonly reason: EndReason; readonly dropped: number };

function between(least: number, most: number, isWhole = false): OptionRule {
  return [
    `a ${isWhole ? 'whole ' : ''}number from ${least} to ${most}`,
    (value) => typeof value === 'number' && value >= least && value <= most && (!isWhole || Number.isInteger(value)),
  ];
}

export const NUMBERS = {
  seconds: between(0.1, 3600),
  count: between(1, 1_000_000, true),
  slower: between(0, 3_600_000),
};

const FIELDS: Record<Command['command'], Record<string, OptionRule>> = {
  status: {},
  resetCircuit: { name: TEXT },
  clearCache: { name: TEXT },
  redeliver: { name: TEXT },
  top: { pointcut: TEXT, seconds: NUMBERS.seconds },
  trace: { pointcut: TEXT, ...NUMBERS },
};

export function invalidCommand(summary: string, suggestions?: string[]): HeddleError {
  const hint = 'Use the heddle command of the same version as the app.';
  return new HeddleError('INVALID_COMMAND', summary, { suggestions, hint });
}

export function readCommand(line: string): Command {
  let given: unknown;
  try {
    given = JSON.parse(line);
  } catch {
    throw invalidCommand('The command is not JSON.');
  }
  const { command, ...fields } = isPlainObject(given) ? given : ({} as Record<string, unknown>);
  const known = Object.keys(FIELDS);
  if (typeof command !== 'string' || !known.includes(command)) {
    const near = typeof command === 'string' ? suggest(command, known) : [];
    throw invalidCommand(`A command is an object whose "command" is one of: ${known.join(', ')}.`, near);
  }
  const rules = FIELDS[command as Command['command']];
  try {
    checkOptions(fields, rules, `the command "${command}"`);
  } catch (error) {
    throw invalidCommand((error as HeddleError).summary);
  }
  const missing = ['name', 'pointcut'].find((key) => key in rules && !(key in fields));
  if (missing) throw invalidCommand(`The command "${command}" needs a "${missing}".`);
  return given as Command;
}

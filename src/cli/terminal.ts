// The command's two streams. Results go to stdout, and all else to stderr.
import type { HeddleError } from '../index.js';
import { placeOf, written, type Place } from './mistakes.js';

/** The exit codes. */
export const SOUND = 0;
export const FAULTY = 1;
export const WRONG_CALL = 2;

/** Those by which a user or a system asks a command to end. */
export const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

const STYLES = { bold: [1, 22], dim: [2, 22], red: [31, 39], green: [32, 39], yellow: [33, 39], cyan: [36, 39] };

export type Paint = (style: keyof typeof STYLES, text: string) => string;

const plain: Paint = (_, text) => text;
const coloured: Paint = (style, text) => `\u001B[${STYLES[style][0]}m${text}\u001B[${STYLES[style][1]}m`;

export class Stream {
  readonly paint: Paint;
  /** Otherwise a program may be reading it. */
  readonly isTerminal: boolean;
  /** Whether the reader has left. */
  isClosed = false;
  /** Kept, since the user's code gets another `write`. */
  readonly #write: (text: string, done: () => void) => unknown;
  #written = Promise.resolve();

  constructor(stream: NodeJS.WriteStream, onError: (error: Error) => void) {
    this.isTerminal = Boolean(stream.isTTY);
    this.paint = stream.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb' ? coloured : plain;
    this.#write = stream.write.bind(stream);
    // A reader such as `head` may leave early.
    stream.on('error', (error: NodeJS.ErrnoException) =>
      error.code === 'EPIPE' ? (this.isClosed = true) : onError(error),
    );
  }

  line(text: string): void {
    this.#written = new Promise((resolve) => this.#write(`${text}\n`, () => resolve()));
  }

  json(value: unknown): void {
    this.line(jsonText(value, 2));
  }

  /** Without its stack, but with its places: by default, where the user's code threw its cause. */
  problem(
    label: 'error' | 'fault' | 'warning',
    { message, cause }: HeddleError,
    places: readonly Place[] = [placeOf(cause) ?? []].flat(),
  ): void {
    const text = printableLines([message, ...places.map((place) => `  At: ${printable(written(place))}`)].join('\n'));
    this.line(
      `${this.paint(label === 'warning' ? 'yellow' : 'red', `${label}:`)} ${text}${label === 'error' ? '' : '\n'}`,
    );
  }

  /** As a compiler prints it, which is what editors' and CI's problem matchers read. */
  diagnostic(label: 'fault' | 'warning', { summary, code }: HeddleError, places: readonly Place[]): void {
    places.forEach((place, index) => {
      const severity = index > 0 ? 'note' : label === 'fault' ? 'error' : label;
      this.line(printable(`${written(place)}: ${severity}: ${summary} [${code}]`));
    });
  }

  flushed(): Promise<void> {
    return this.#written;
  }
}

/** A name on one line, with whatever would steer a terminal or break a file spelt out. */
export function printable(name: string): string {
  return name.replace(/[\p{Cc}\p{Cs}\u2028\u2029\uFFFE\uFFFF]/gu, spelt);
}

/** As `printable`, for a message of several lines. */
function printableLines(text: string): string {
  return text.replace(/\r\n/g, '\n').replace(/[^\P{Cc}\n\t]/gu, spelt);
}

function spelt(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/** JSON leaves some control characters as they are. `printable` spells them in a way that JSON reads back. */
export function jsonText(value: unknown, indent?: number): string {
  return JSON.stringify(value, undefined, indent).split('\n').map(printable).join('\n');
}

/** A line for each row. Columns for which `isNumeric` holds are set to the right. */
export function aligned(rows: readonly (readonly string[])[], isNumeric = (_column: number) => false): string[] {
  const cells = rows.map((row) => row.map(printable));
  const widths = cells[0]?.map((_, column) => cells.reduce((most, row) => Math.max(most, row[column]!.length), 0));
  const pad = (cell: string, column: number) => cell[isNumeric(column) ? 'padStart' : 'padEnd'](widths![column]!);
  return cells.map((row) => row.map(pad).join('  ').trimEnd());
}

export function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? '' : 's'}`;
}

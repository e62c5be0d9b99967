import type { ErrorCode } from './codes.js';
import { emptyPath } from './empty-path.js';

export interface HeddleErrorDetails {
  /** The bean names that led to the fault, outermost first. */
  readonly path?: readonly string[] | undefined;
  /** More lines about what happened. */
  readonly details?: readonly string[] | undefined;
  /** Near names, printed as "Did you mean …?". */
  readonly suggestions?: readonly string[] | undefined;
  /** The way out. */
  readonly hint?: string | undefined;
  /** The faults that this error gathers. */
  readonly errors?: readonly HeddleError[] | undefined;
  readonly cause?: unknown;
}

const PATH_ENDS_SHOWN = 8;
const BRAND = Symbol.for('heddle.error');

/** Every error that Heddle or one of its plugins raises. `code` is stable; the wording is not. */
export class HeddleError extends Error {
  readonly code: ErrorCode;
  /** The first line of the message, without the code. */
  declare readonly summary: string;
  /** An empty one acts as an array, but `Array.isArray` says no. */
  declare readonly path: readonly string[];
  declare readonly details: readonly string[];
  declare readonly suggestions: readonly string[];
  declare readonly hint: string | undefined;
  declare readonly errors: readonly HeddleError[];

  constructor(code: ErrorCode, summary: string, more: HeddleErrorDetails = {}) {
    super(render(code, summary, more), 'cause' in more ? { cause: more.cause } : undefined);
    this.code = code;
    const { details = [], suggestions = [], hint, errors = [] } = more;
    const path = more.path?.length ? more.path : emptyPath();
    // The message says all of this, so Node need not print it a second time.
    for (const [key, value] of Object.entries({ summary, path, details, suggestions, hint, errors })) {
      Object.defineProperty(this, key, { value, writable: true, configurable: true });
    }
  }

  /** One or more faults as one error to throw. A boot that meets it lists each of them by itself. */
  static gather(errors: readonly HeddleError[], summary = `There are ${errors.length} faults.`): HeddleError {
    return errors.length === 1 ? errors[0]! : new Gathered(errors[0]?.code ?? 'BOOT_FAILED', summary, { errors });
  }

  /** An error from another copy of Heddle counts too. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    if (this !== HeddleError) return Function.prototype[Symbol.hasInstance].call(this, value);
    return typeof value === 'object' && value !== null && BRAND in value;
  }

  static {
    Object.defineProperty(this.prototype, BRAND, { value: true });
    Object.defineProperty(this.prototype, 'name', { value: 'HeddleError', writable: true, configurable: true });
  }
}

class Gathered extends HeddleError {}

/** The reverse of `HeddleError.gather`. */
export function ungather(error: HeddleError): readonly HeddleError[] {
  return error instanceof Gathered && error.errors.length > 0 ? error.errors.flatMap(ungather) : [error];
}

function render(code: string, summary: string, more: HeddleErrorDetails): string {
  const { path = [], details = [], suggestions = [], hint, errors = [] } = more;
  const lines = [...details];
  if (path.length > 1) lines.unshift(`Path: ${shorten(path).join(' -> ')}`);
  const guess = suggestions.length > 0 ? `Did you mean ${suggestions.map((name) => `"${name}"`).join(' or ')}?` : '';
  if (guess || hint) lines.push([guess, hint].filter(Boolean).join(' '));
  const own = [`${summary} [${code}]`, ...lines].join('\n').replaceAll('\n', '\n  ');
  return [own, ...errors.map((error, index) => `${index + 1}) ${error.message.replaceAll('\n', '\n ')}`)].join('\n\n');
}

function shorten(path: readonly string[]): readonly string[] {
  const hidden = path.length - 2 * PATH_ENDS_SHOWN;
  if (hidden <= 1) return path;
  return [...path.slice(0, PATH_ENDS_SHOWN), `(${hidden} more)`, ...path.slice(-PATH_ENDS_SHOWN)];
}

import { HeddleError } from '../../../index.js';

/** One value that validation refused. */
export interface FieldError {
  /** The property, or a path such as `books[0].title` for an object that the save cascades to. */
  readonly field: string;
  readonly code: string;
  readonly rejectedValue: unknown;
  readonly message: string;
}

/** What the last validation of an object found. */
export class Errors {
  readonly allErrors: FieldError[] = [];

  hasErrors(): boolean {
    return this.allErrors.length > 0;
  }

  getFieldErrors(field: string): FieldError[] {
    return this.allErrors.filter((error) => error.field === field);
  }

  readonly #describe: (field: string, code: string) => FieldError;

  /** @internal */
  constructor(describe: (field: string, code: string) => FieldError) {
    this.#describe = describe;
  }

  /** Adds an error for the value that `field` has now. */
  rejectValue(field: string, code: string, message?: string): void {
    const error = this.#describe(field, code);
    this.allErrors.push(message === undefined ? error : { ...error, message });
  }
}

const MOST_LINES = 20;
const LONGEST_LINE = 500;

/** What `save({ failOnError: true })` rejects with. The message leaves the values out, since it ends up in logs. */
export class ValidationError extends HeddleError {
  declare readonly fieldErrors: readonly FieldError[];

  constructor(className: string, fieldErrors: readonly FieldError[]) {
    const details = fieldErrors.slice(0, MOST_LINES).map(({ field, code, message }) => {
      const line = `${field} (${code}): ${message}`;
      return line.length > LONGEST_LINE ? `${line.slice(0, LONGEST_LINE)}…` : line;
    });
    if (fieldErrors.length > MOST_LINES) details.push(`and ${fieldErrors.length - MOST_LINES} more`);
    super('VALIDATION_FAILED', `${className} is not valid.`, { details });
    Object.defineProperty(this, 'fieldErrors', { value: [...fieldErrors], writable: true, configurable: true });
  }
}

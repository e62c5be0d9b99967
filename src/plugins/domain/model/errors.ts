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

/** What `save({ failOnError: true })` rejects with. The message leaves the values out, since it ends up in logs. */
export class ValidationError extends HeddleError {
  declare readonly fieldErrors: readonly FieldError[];

  constructor(className: string, fieldErrors: readonly FieldError[]) {
    super('VALIDATION_FAILED', `${className} is not valid.`, {
      details: fieldErrors.map(({ field, code, message }) => `${field} (${code}): ${message}`),
    });
    Object.defineProperty(this, 'fieldErrors', { value: [...fieldErrors], writable: true, configurable: true });
  }
}

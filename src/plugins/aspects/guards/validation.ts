import type { StandardSchemaV1 } from '@standard-schema/spec';
import { HeddleError, type JoinPoint } from '../../../index.js';
import { isThenable } from '../../../support/promises.js';
import { Validated } from '../annotations.js';
import { whenSettled } from './when-settled.js';

type Outcome = StandardSchemaV1.Result<unknown>;

interface Issue {
  /** The argument's position, then the keys within it. */
  readonly path: readonly (string | number)[];
  readonly message: string;
}

const ISSUES_IN_MESSAGE = 20;

export class ValidatedAspect {
  validate(call: JoinPoint): unknown {
    const outcomes = call.annotation(Validated)!.map((schema, index) => {
      const value = call.args[index];
      return schema === null ? { value } : schema['~standard'].validate(value);
    });
    if (!outcomes.some(isThenable)) return proceed(call, outcomes as Outcome[]);
    return whenSettled<Outcome>(call, outcomes, 'A schema').then((settled) => proceed(call, settled));
  }
}

function proceed(call: JoinPoint, outcomes: readonly Outcome[]): unknown {
  if (outcomes.some(({ issues }) => issues)) throw rejected(call, outcomes.flatMap(issuesOf));
  const args = [...call.args];
  for (const [index, outcome] of outcomes.entries()) {
    const { value } = outcome as StandardSchemaV1.SuccessResult<unknown>;
    // An argument that was left out stays so, unless its schema has a default.
    if (index < args.length || value !== undefined) args[index] = value;
  }
  return call.proceed(args);
}

function issuesOf({ issues = [] }: Outcome, position: number): Issue[] {
  return issues.map(({ path = [], message }) => {
    const keys = Array.from(path, (step) => (typeof step === 'object' ? step.key : step));
    return { path: [position, ...keys.map((key) => (typeof key === 'number' ? key : String(key)))], message };
  });
}

function rejected({ signature }: JoinPoint, issues: readonly Issue[]): HeddleError {
  const details = issues.slice(0, ISSUES_IN_MESSAGE).map(({ path: [position, ...keys], message }) => {
    return `${[`args[${position}]`, ...keys].join('.')}: ${message}`;
  });
  if (issues.length > details.length) details.push(`${issues.length - details.length} more are in "issues".`);
  const error = new HeddleError('ARGUMENTS_REJECTED', `The arguments of ${signature} are not valid.`, { details });
  return Object.assign(error, { statusCode: 400, issues });
}

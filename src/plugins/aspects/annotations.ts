import type { StandardSchemaV1 } from '@standard-schema/spec';
import { annotation, HeddleError, type Annotation, type AnnotationType, type CalledAnnotation } from '../../index.js';
import { needing, notAGuard, ofParameters, type IfStrict } from '../../internal.js';
import { isPlainObject } from '../../support/values.js';
import type { MisfitDecorator } from './schema-checks.js';
import type {
  CacheableOptions,
  CacheEvictOptions,
  CircuitBreakerOptions,
  ConcurrencyLimitOptions,
  LoggedOptions,
  RetryableOptions,
  SecuredValue,
  TracedOptions,
} from './types.js';

const PLUGIN = 'aspects() from heddle/aspects';

/** For an annotation whose options may all be left out. */
function optional<T>(name: string, aspect: string): Annotation<T | undefined> {
  return notAGuard(
    needing(PLUGIN, annotation<T | undefined>(`heddle.${name}`, { enforced: true, by: `heddle.${aspect}` })),
  );
}

/** Its advice runs however the method is reached, which that of the others does not. */
function guard<T>(name: string, aspect: string): CalledAnnotation<T> {
  return needing(PLUGIN, annotation<T>(`heddle.${name}`, { enforced: true, by: `heddle.${aspect}`, bare: false }));
}

function required<T>(name: string, aspect: string): CalledAnnotation<T> {
  return notAGuard(guard<T>(name, aspect));
}

/** Makes a span and a duration metric of each call, through `@opentelemetry/api`. */
export const Traced = optional<TracedOptions>('Traced', 'tracing');

/** Logs each call when it has ended. */
export const Logged = optional<LoggedOptions>('Logged', 'logging');

/** Throws `ACCESS_DENIED` unless the plugin's `authorize` gives `true` for this value. If repeated, each must pass. */
export const Secured = guard<SecuredValue>('Secured', 'security');

/** `null` leaves that argument unchecked. */
export type ArgumentSchemas = readonly (StandardSchemaV1 | null)[];

const ValidatedWith = ofParameters(guard<ArgumentSchemas>('Validated', 'validation'));

function validated(...schemas: ArgumentSchemas) {
  // A decorator's second argument is its context, or with legacy decorators a member's name.
  const second: unknown = schemas[1];
  if (typeof second === 'string' || (isPlainObject(second) && 'addInitializer' in second)) {
    const hint = 'Write @Validated(schema, …), with a schema or null for each argument.';
    throw new HeddleError('INVALID_DECORATOR', '@Validated needs its schemas.', { hint });
  }
  return ValidatedWith(schemas);
}

/** Checks each argument against a Standard Schema, and passes on the outputs. Throws `ARGUMENTS_REJECTED`. */
export const Validated = Object.defineProperties(validated, {
  name: { value: ValidatedWith.name },
  enforced: { value: true },
  by: { value: ValidatedWith.by },
}) as AnnotationType<ArgumentSchemas> &
  IfStrict<
    <Schemas extends ArgumentSchemas>(
      ...schemas: Schemas
    ) => MisfitDecorator<Schemas> & ReturnType<typeof ValidatedWith>,
    (...schemas: ArgumentSchemas) => ReturnType<typeof ValidatedWith>
  >;

/** Serves the result of an earlier call with the same arguments. */
export const Cacheable = optional<CacheableOptions>('Cacheable', 'cache');

/** Evicts from a cache once the method has returned and its transaction has committed. It may be repeated. */
export const CacheEvict = required<CacheEvictOptions>('CacheEvict', 'cache');

/** Calls an async method again when it fails. */
export const Retryable = optional<RetryableOptions>('Retryable', 'retry');

/** Throws `CIRCUIT_OPEN` in place of a call, for a while after too many have failed. */
export const CircuitBreaker = optional<CircuitBreakerOptions>('CircuitBreaker', 'circuitBreaker');

/** Gives each attempt at an async method this many milliseconds. Then throws `CALL_TIMEOUT`, and aborts `currentSignal()`. */
export const Timeout = required<number>('Timeout', 'timeout');

/** Lets this many calls of an async method run at once, and queues the others. On a class, its methods share the limit. */
export const ConcurrencyLimit = required<number | ConcurrencyLimitOptions>('ConcurrencyLimit', 'concurrencyLimit');

import { Aspect, HeddleError } from '../../index.js';
import type { AdviceConfig, AnnotationType, App, BeanDefinition, JoinPoint, Plugin } from '../../index.js';
import { IF_IT_RETURNS_A_PROMISE, TRAITS, VARIES_BY, type VariesBy } from '../../internal.js';
import { Background } from '../shared/background.js';
import { promiseWarning } from '../shared/promise-warning.js';
import * as annotations from './annotations.js';
import { CacheAspect } from './cache/aspect.js';
import { varyByOf } from './cache/vary-by.js';
import { checkPluginOptions, verifyAnnotations } from './checks.js';
import { SecuredAspect } from './guards/security.js';
import { ValidatedAspect } from './guards/validation.js';
import { CircuitBreakerAspect } from './resilience/circuit-breaker.js';
import { ConcurrencyLimitAspect } from './resilience/concurrency-limit.js';
import { RetryableAspect } from './resilience/retry.js';
import { TimeoutAspect } from './resilience/timeout.js';
import { LoggedAspect } from './telemetry/logging.js';
import { TracedAspect } from './telemetry/tracing.js';
import type { AspectsOptions, CacheableOptions } from './types.js';

const { Cacheable, CacheEvict, CircuitBreaker, ConcurrencyLimit, Logged } = annotations;
const { Retryable, Secured, Timeout, Traced, Validated } = annotations;

const ASPECTS: readonly [AnnotationType, new (app: App, options: AspectsOptions) => object][] = [
  [Traced, TracedAspect],
  [Logged, LoggedAspect],
  [Secured, SecuredAspect],
  [Validated, ValidatedAspect],
  [Cacheable, CacheAspect],
  [Retryable, RetryableAspect],
  [CircuitBreaker, CircuitBreakerAspect],
  [Timeout, TimeoutAspect],
  [ConcurrencyLimit, ConcurrencyLimitAspect],
];
for (const [, type] of ASPECTS) Aspect()(type);

const ASYNC = 'execution(async * *(..))';
const onMethod = ({ name }: AnnotationType) => `@annotation(${name})`;
const onClass = ({ name }: AnnotationType) => `(@target(${name}) || @within(${name}))`;
const anywhere = (type: AnnotationType) => `${onMethod(type)} || ${onClass(type)}`;
/** On a class, an annotation that has to wait covers the async methods, as `@Transactional` does. */
const whereAsync = (type: AnnotationType) => `${onMethod(type)} || (${onClass(type)} && ${ASYNC})`;

/** A hit would skip the write of a method that evicts. */
const CACHED = `${onMethod(Cacheable)} || (${onClass(Cacheable)} && !${onMethod(CacheEvict)})`;

/** Inside all other advice of the default order, so that a cache hit skips no check, but outside the transaction. */
const INNER = { order: 0, innermost: true, outside: 'transactionAspect', [TRAITS]: { onlyForBody: true } };

/** From the outside in. */
const ADVICE = [
  { around: anywhere(Traced), bean: Traced.by, method: 'trace', order: -300 },
  { around: anywhere(Logged), bean: Logged.by, method: 'log', order: -300 },
  { before: anywhere(Secured), bean: Secured.by, method: 'check', order: -200, [TRAITS]: { readsEveryValue: true } },
  { around: anywhere(Validated), bean: Validated.by, method: 'validate', order: -100 },
  { around: CACHED, bean: Cacheable.by, method: 'cache', ...INNER, skipsOn: 'a cache hit' },
  {
    around: anywhere(CacheEvict),
    bean: CacheEvict.by,
    method: 'evict',
    ...INNER,
    [TRAITS]: { onlyForBody: true, readsEveryValue: true },
  },
  { around: whereAsync(Retryable), bean: Retryable.by, method: 'retry', ...INNER },
  { around: anywhere(CircuitBreaker), bean: CircuitBreaker.by, method: 'protect', ...INNER },
  { around: whereAsync(Timeout), bean: Timeout.by, method: 'limitTime', ...INNER },
  { around: onMethod(ConcurrencyLimit), bean: ConcurrencyLimit.by, method: 'limitMethod', ...INNER },
  {
    around: `${onClass(ConcurrencyLimit)} && ${ASYNC} && !${onMethod(ConcurrencyLimit)}`,
    bean: ConcurrencyLimit.by,
    method: 'limitBean',
    ...INNER,
  },
].map((entry) => ({ ...entry, optional: true }) as AdviceConfig);

const NEED_ASYNC = [Retryable, Timeout, ConcurrencyLimit];

/** The plugin that makes the annotations of `heddle/aspects` work. */
export function aspects(options: AspectsOptions = {}): Plugin {
  checkPluginOptions(options);
  const beans = ASPECTS.map(([{ by }, type]): [string, BeanDefinition] => [
    by!,
    {
      type,
      inject: ['heddleApp'],
      factory: (app: App) => new type(app, options),
      ...('close' in type.prototype && { destroy: 'close' }),
    },
  ]);
  const varyBy: VariesBy = (uses) =>
    varyByOf(uses.find(({ name }) => name === Cacheable.name)?.value as CacheableOptions | undefined, options);
  const advice = ADVICE.map((entry) => (entry.skipsOn ? { ...entry, [VARIES_BY]: varyBy } : entry));
  const uncovered = `(${NEED_ASYNC.map(onClass).join(' || ')}) && !${ASYNC}`;
  return {
    name: 'aspects',
    beans: Object.fromEntries(beans),
    advice: [...advice, { around: uncovered, run: promiseWarning(notCovered), optional: true }],
    verify: [(app, report) => verifyAnnotations(app, options, report)],
    ready: [endWaitsOnStop],
  };
}

/** The stop comes before the app waits for its jobs, listeners and requests, which a pause or a queue would hold up. */
function endWaitsOnStop(app: App): () => void {
  const waiting = [Retryable, ConcurrencyLimit].map(({ by }) => app.get<{ close(): void }>(by!));
  const endWaits = () => waiting.forEach((aspect) => aspect.close());
  new Background(app).beforeFinish(endWaits);
  return endWaits;
}

/** A method that gives a promise without being declared async is left out by its class's annotation. */
function notCovered(call: JoinPoint): HeddleError {
  const names = NEED_ASYNC.filter((type) => call.hasAnnotation(type)).map(({ name }) => name.replace('heddle.', '@'));
  const summary = `${call.signature} returned a promise or an async generator, but its class's ${names.join(' and ')} covers only async methods.`;
  return new HeddleError('METHOD_NOT_ASYNC', summary, {
    hint: `Declare the method async, or have a generator call async methods for its work. ${IF_IT_RETURNS_A_PROMISE}`,
  });
}

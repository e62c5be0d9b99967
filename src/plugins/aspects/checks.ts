// What is wrong with the plugin's options and with the annotations in an app, as far as that shows without a call.
import { isDeepStrictEqual, types } from 'node:util';
import { checkOptions, HeddleError, suggest } from '../../index.js';
import type { AnnotationType, App, OptionRule, VerifyReport } from '../../index.js';
import * as annotations from './annotations.js';
import {
  about,
  type Subject,
  BOOLEAN,
  FUNCTION,
  IF_IT_RETURNS_A_PROMISE,
  type MethodUnder,
  oneOf,
  queryBeans,
  TEXT,
  wholeNumber,
} from '../../internal.js';
import { LONGEST_TIMER } from '../../support/timers.js';
import { storeOf } from './cache/aspect.js';
import { VARY_BY, varyByFaults } from './cache/vary-by.js';
import { classOfSignature, declare, type Declared } from './declared.js';
import { breakerSettings } from './resilience/circuit-breaker.js';
import { loadOpenTelemetry } from './telemetry/tracing.js';
import type { AspectsOptions, CacheableOptions, CacheEvictOptions, CircuitBreakerOptions } from './types.js';

const { Cacheable, CacheEvict, CircuitBreaker, ConcurrencyLimit, Logged } = annotations;
const { Retryable, Secured, Timeout, Traced, Validated } = annotations;

const [, isFunction] = FUNCTION;
const [, isName] = TEXT;
const isListOf = (value: unknown, fits: (each: unknown) => boolean) =>
  Array.isArray(value) && value.length > 0 && Array.from(value).every(fits);
const hasMethods = (value: unknown, names: readonly string[]) =>
  names.every((name) => isFunction((value as Record<string, unknown> | null | undefined)?.[name]));
const above0UpTo = (most: number) => (value: unknown) => typeof value === 'number' && value > 0 && value <= most;

const LEVELS = ['trace', 'debug', 'info', 'warn', 'error'];
const DURATION: OptionRule = ['a number of milliseconds above 0', above0UpTo(Number.MAX_SAFE_INTEGER)];
const TIMER: OptionRule = [`a number of milliseconds above 0, up to ${LONGEST_TIMER}`, above0UpTo(LONGEST_TIMER)];
const isSyncFunction = (value: unknown) => isFunction(value) && !types.isAsyncFunction(value);
const SYNC_FUNCTION: OptionRule = ['a function that is not async', isSyncFunction];
const ERRORS: OptionRule = [
  'a class, a list of classes, or a function that is not async',
  (value) => isSyncFunction(value) || isListOf(value, isFunction),
];
const ROLES: OptionRule = [
  'a role, a list of roles, or a function',
  (value) => isName(value) || isFunction(value) || isListOf(value, isName),
];
const isSchema = (value: unknown) =>
  hasMethods((value as Record<string, unknown> | undefined)?.['~standard'], ['validate']);
const SCHEMAS: OptionRule = [
  'a Standard Schema, or null, for each argument',
  (value) => isListOf(value, (each) => each === null || isSchema(each)),
];

type Check = (value: unknown, where: string) => void;

function options(rules: Record<string, OptionRule>, required?: string): Check {
  return (value = {}, where) => {
    checkOptions(value, rules, where);
    if (required === undefined || Reflect.get(value as object, required) !== undefined) return;
    throw new HeddleError('INVALID_CONFIG', `${where} needs "${required}".`);
  };
}

function single(name: string, rule: OptionRule): Check {
  const check = options({ [name]: rule }, name);
  return (value, where) => check({ [name]: value }, where);
}

const limitOptions = options({ limit: wholeNumber(1), queue: wholeNumber(0) }, 'limit');

const CHECKS = new Map<AnnotationType, Check>([
  [Traced, options({ name: TEXT, args: BOOLEAN })],
  [Logged, options({ level: oneOf(...LEVELS), args: BOOLEAN, result: BOOLEAN })],
  [Secured, single('role', ROLES)],
  [Validated, single('schemas', SCHEMAS)],
  [
    Cacheable,
    options({
      name: TEXT,
      ttl: DURATION,
      max: wholeNumber(1),
      key: SYNC_FUNCTION,
      unless: SYNC_FUNCTION,
      varyBy: VARY_BY,
    }),
  ],
  [CacheEvict, options({ name: TEXT, key: SYNC_FUNCTION, keys: SYNC_FUNCTION }, 'name')],
  [
    Retryable,
    options({
      attempts: wholeNumber(1),
      delay: ['milliseconds, or a function', (value) => value === 0 || TIMER[1](value) || isSyncFunction(value)],
      on: ERRORS,
    }),
  ],
  [
    CircuitBreaker,
    options({
      name: TEXT,
      failureRate: ['above 0, up to 1', above0UpTo(1)],
      window: wholeNumber(1),
      minimumCalls: wholeNumber(1),
      openFor: DURATION,
      on: ERRORS,
    }),
  ],
  [Timeout, single('milliseconds', TIMER)],
  [ConcurrencyLimit, (value, where) => limitOptions(typeof value === 'object' ? value : { limit: value }, where)],
]);

const isStore = (value: unknown) => isName(value) || hasMethods(value, ['get', 'set', 'delete']);

export function checkPluginOptions(given: unknown): void {
  const rules: Record<string, OptionRule> = {
    authorize: FUNCTION,
    onError: FUNCTION,
    varyBy: VARY_BY,
    logger: [
      `a bean's name, or an object with ${LEVELS.join(', ')}`,
      (value) => isName(value) || hasMethods(value, LEVELS),
    ],
    cacheStores: [
      "an object whose values are beans' names, or have get, set and delete",
      (value) => typeof value === 'object' && value !== null && !isStore(value) && Object.values(value).every(isStore),
    ],
  };
  checkOptions(given, rules, 'aspects()');
}

/** One annotation, as the calls of one method see it. */
interface Use<T = unknown> {
  readonly value: T;
  readonly method: MethodUnder;
  /** As in `@Timeout on NoteService.save`. */
  readonly where: string;
  readonly subject: Subject;
}

export function verifyAnnotations(app: App, pluginOptions: AspectsOptions, report: VerifyReport): void {
  const sound = new Map<AnnotationType, Use[]>([...CHECKS.keys()].map((type) => [type, []]));
  const checks = [...CHECKS].map(([type, check]) => {
    const { name } = type;
    return {
      type,
      check,
      name,
      label: name.replace('heddle.', '@'),
      isIt: (use: { readonly name: string }) => use.name === name,
    };
  });
  for (const method of queryBeans(app).methodsUnder(new Set(checks.map(({ name }) => name)))) {
    const seen = method.onMethod.concat(method.onClass).map(({ name }) => name);
    for (const { type, check, label, isIt } of checks.filter(({ name }) => seen.includes(name))) {
      const [own, ofClass] = [method.onMethod.filter(isIt), method.onClass.filter(isIt)];
      // The method's own replace its class's.
      const effective = own.length > 0 ? own : ofClass;
      const where = `${label} on ${method.signature}`;
      const subject = own.length > 0 ? subjectOf(method) : { type: method.type };
      try {
        if (own.length > 1 && type !== Secured && type !== CacheEvict) throw misuse(`${where} is repeated.`);
        for (const { value } of [...own, ...ofClass]) check(value, where);
        sound.get(type)!.push(...effective.map(({ value }) => ({ value, method, where, subject })));
      } catch (fault) {
        report.fault(about(fault as HeddleError, subject));
      }
    }
  }
  const usesOf = <T>(type: AnnotationType<T>) => sound.get(type) as Use<T>[];
  const faults = [
    ...securityFaults(usesOf(Secured), pluginOptions),
    ...usesOf(Validated).flatMap((use) =>
      use.value.some(isAsyncSchema) ? needsAsync(use, 'has an async schema') : [],
    ),
    ...cacheFaults(usesOf(Cacheable), usesOf(CacheEvict), pluginOptions),
    ...unknownCaches(usesOf(Cacheable), usesOf(CacheEvict), pluginOptions, app),
    ...varyByFaults(app, pluginOptions.varyBy, 'aspects()'),
    ...usesOf(Cacheable).flatMap(({ value, where, subject }) =>
      varyByFaults(app, value?.varyBy, where).map((fault) => about(fault, subject)),
    ),
    ...breakerFaults(usesOf(CircuitBreaker)),
    ...missingBeans(app, pluginOptions),
  ];
  try {
    if (usesOf(Traced).length > 0) loadOpenTelemetry();
  } catch (fault) {
    faults.push(about(fault as HeddleError, usesOf(Traced)[0]!.subject));
  }
  for (const fault of faults) report.fault(fault);
  declare(app, declaredBy(usesOf));
}

function declaredBy(usesOf: <T>(type: AnnotationType<T>) => Use<T>[]): Declared {
  // An annotation on a class does not cover each of its methods.
  const hasAdvice = ({ method }: Use, { by }: AnnotationType, key: string) =>
    method.advice().some(({ bean, name }) => bean === by && name.endsWith(`.${key}`));
  const nameOf = ({ value, method }: Use<{ readonly name?: string } | undefined>) => value?.name ?? method.signature;
  const limits = usesOf(ConcurrencyLimit).flatMap((use) => {
    const { value, method } = use;
    const slots = typeof value === 'number' ? value : value.limit;
    if (hasAdvice(use, ConcurrencyLimit, 'limitMethod')) return [[method.signature, slots] as const];
    return hasAdvice(use, ConcurrencyLimit, 'limitBean') ? [[classOfSignature(method.signature), slots] as const] : [];
  });
  const cached = usesOf(Cacheable).filter((use) => hasAdvice(use, Cacheable, 'cache'));
  return {
    circuits: new Set(usesOf(CircuitBreaker).map(nameOf)),
    caches: new Set(cached.map(nameOf)),
    limits: new Map(limits),
  };
}

function subjectOf({ type, name, kind }: MethodUnder): Subject {
  const access = (['get', 'set'] as const).find((each) => kind?.endsWith(each));
  return { type, member: name, isStatic: kind?.startsWith('static'), access };
}

/** valibot says so. Other libraries show it only in a call. */
function isAsyncSchema(schema: object | null): boolean {
  return schema !== null && 'async' in schema && schema.async === true;
}

function securityFaults(uses: readonly Use[], given: AspectsOptions): HeddleError[] {
  const [first] = uses;
  if (first && !given.authorize) {
    return [about(misuse(`Nothing judges ${first.where}.`, 'Give aspects() the option "authorize".'), first.subject)];
  }
  const isAsync = types.isAsyncFunction(Reflect.get(given, 'authorize'));
  return isAsync ? uses.flatMap((use) => needsAsync(use, 'is judged by an async "authorize"')) : [];
}

function cacheFaults(
  cached: readonly Use<CacheableOptions | undefined>[],
  evicting: readonly Use<CacheEvictOptions>[],
  given: AspectsOptions,
): HeddleError[] {
  const hasStore = ({ value }: Use<{ readonly name?: string } | undefined>) =>
    storeOf(value?.name, given) !== undefined;
  const unbounded = cached.filter(hasStore).filter(({ value }) => value!.ttl === undefined || value!.max !== undefined);
  return [
    ...[...cached, ...evicting].filter(hasStore).flatMap((use) => needsAsync(use, 'uses a cache store')),
    ...unbounded.map(({ where, subject }) =>
      about(misuse(`${where} uses a cache store, so it needs "ttl" and cannot have "max".`), subject),
    ),
  ];
}

/** A misspelt name would leave old results in the cache. One with a store may be filled by another program. */
function unknownCaches(
  cached: readonly Use<CacheableOptions | undefined>[],
  evicting: readonly Use<CacheEvictOptions>[],
  { cacheStores = {} }: AspectsOptions,
  app: App,
): HeddleError[] {
  if (app.partial) return [];
  const filled = new Set(cached.flatMap(({ value }) => value?.name ?? []));
  const evicted = new Set(evicting.map(({ value }) => value.name));
  const unknown = (name: string, who: string) =>
    new HeddleError('CACHE_NOT_FOUND', `${who} names the cache "${name}", which no @Cacheable fills.`, {
      suggestions: suggest(name, filled),
    });
  return [
    ...evicting
      .filter(({ value: { name } }) => !filled.has(name) && !Object.hasOwn(cacheStores, name))
      .map(({ value, where, subject }) => about(unknown(value.name, where), subject)),
    ...Object.keys(cacheStores)
      .filter((name) => !filled.has(name) && !evicted.has(name))
      .map((name) => unknown(name, '"cacheStores"')),
  ];
}

function breakerFaults(uses: readonly Use<CircuitBreakerOptions | undefined>[]): HeddleError[] {
  const firsts = new Map<string | undefined, Use<CircuitBreakerOptions | undefined>>();
  return uses.flatMap((use) => {
    const settings = breakerSettings(use.value);
    if (settings.minimumCalls > settings.window)
      return about(misuse(`${use.where} has "minimumCalls" above "window".`), use.subject);
    const name = use.value?.name;
    const first = firsts.get(name) ?? use;
    firsts.set(name, first);
    if (name === undefined || isDeepStrictEqual(breakerSettings(first.value), settings)) return [];
    const summary = `${first.where} and ${use.where} share the breaker "${name}", but differ in their settings.`;
    return about(misuse(summary, 'Give both the same options.'), [use.subject, first.subject]);
  });
}

function missingBeans(app: App, { logger, cacheStores = {} }: AspectsOptions): HeddleError[] {
  return [logger, ...Object.values(cacheStores)].flatMap((name) => {
    if (typeof name !== 'string' || app.has(name)) return [];
    const suggestions = suggest(
      name,
      app.beans.map((bean) => bean.name),
    );
    return new HeddleError('BEAN_NOT_FOUND', `aspects() names "${name}", which is no bean.`, { suggestions });
  });
}

function needsAsync({ method, where, subject }: Use, reason: string): HeddleError[] {
  if (method.isAsync) return [];
  const summary = `${where} ${reason}, but the method is not async.`;
  return [
    about(
      new HeddleError('ASYNC_ADVICE_ON_SYNC_METHOD', summary, {
        hint: `Declare the method async. ${IF_IT_RETURNS_A_PROMISE}`,
      }),
      subject,
    ),
  ];
}

function misuse(summary: string, hint?: string): HeddleError {
  return new HeddleError('INVALID_CONFIG', summary, { hint });
}

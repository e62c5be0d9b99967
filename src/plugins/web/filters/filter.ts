// Each hook of a filter becomes one piece of advice, so AOP does the waiting, the ordering and the explaining.
import { types } from 'node:util';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { checkOptions, HeddleError, type App, type JoinPoint, type OptionRule } from '../../../index.js';
import { about, type Subject, BOOLEAN } from '../../../internal.js';
import { isThenable } from '../../../support/promises.js';
import { controllerName } from '../controllers.js';
import { exchangesOf, type Exchange } from '../exchange.js';
import { NAME_OPTIONS, NAMES_RULE, type Selector } from './selection.js';

/** One call of an action, as a filter sees it. */
export interface FilterCall {
  readonly app: App;
  /** `note` for the bean `noteController`. */
  readonly controller: string;
  readonly action: string;
  readonly args: readonly unknown[];
  /** For the controller itself and the action's annotations. */
  readonly joinPoint: JoinPoint;
  /** Nothing unless the call comes from an HTTP request. */
  readonly request: FastifyRequest | undefined;
  readonly reply: FastifyReply | undefined;
}

/** Hooks around the actions of controllers. A hook may be async where the actions are. */
export interface Filter extends Selector {
  /** For errors and `app.explain`. */
  readonly name?: string;
  /** Lower goes first, and ends last; on a tie, the list decides. The default is 0. */
  readonly order?: number;
  /** Let it match nothing. */
  readonly optional?: boolean;
  /** Returning `false`, or sending the reply, stops the action: its caller gets `ACTION_STOPPED`. */
  before?(call: FilterCall): unknown;
  /** Runs if the action returned. */
  after?(call: FilterCall, result: unknown): unknown;
  /** Runs however the call ended, if this filter's `before` let it pass. */
  afterCompletion?(call: FilterCall, error: unknown): unknown;
}

const HOOKS = ['before', 'after', 'afterCompletion'] as const;
const HOOK: OptionRule = [
  'a plain or async function',
  (value) => typeof value === 'function' && !types.isGeneratorFunction(value),
];
const OPTIONS: Record<string, OptionRule> = {
  name: ['a string', (value) => typeof value === 'string'],
  ...Object.fromEntries(NAME_OPTIONS.map((option) => [option, NAMES_RULE])),
  invert: BOOLEAN,
  order: ['a number', (value) => typeof value === 'number' && !Number.isNaN(value)],
  optional: BOOLEAN,
  ...Object.fromEntries(HOOKS.map((hook) => [hook, HOOK])),
};

const NO_URIS = 'Filters also run for calls that have no URL. To select by URL, use a Fastify hook.';
const GRAILS_OPTIONS = {
  uri: NO_URIS,
  uriExclude: NO_URIS,
  regex: "Patterns take * and |, as in 'save*|delete'.",
  find: "To find a name within others, write '*name*'.",
  afterView: 'There are no views; "afterCompletion" runs however the action ends.',
  dependsOn: 'Give the filters an "order".',
};

export function labelOf(filter: Filter | undefined, index: number): string {
  return typeof filter?.name === 'string' ? `filter "${filter.name}"` : `filter at index ${index}`;
}

export function checkShape(filter: Filter, label: string): void {
  // A filter may be an instance of a class, whose hooks are inherited.
  const isObject = typeof filter === 'object' && filter !== null && !Array.isArray(filter);
  const inherited = isObject && Object.keys(OPTIONS).map((key) => [key, Reflect.get(filter, key)]);
  const options: unknown = inherited ? { ...filter, ...Object.fromEntries(inherited) } : filter;
  checkOptions(options, OPTIONS, `the ${label}`, { hints: GRAILS_OPTIONS });
  if (HOOKS.some((hook) => filter[hook])) return;
  throw new HeddleError('INVALID_CONFIG', `The ${label} has no hook.`, { hint: `Give it one of ${HOOKS.join(', ')}.` });
}

type Run = (joinPoint: JoinPoint, outcome?: unknown) => unknown;

/** The filter's hooks as advice, from the outside in. */
export function adviceOf(app: App, filter: Filter, label: string): { kind: string; run: Run }[] {
  const exchanges = exchangesOf(app);

  const invoke = (hook: (typeof HOOKS)[number], joinPoint: JoinPoint, ...outcome: [] | [unknown]): unknown => {
    const { request, reply } = exchanges.current() ?? {};
    const { beanName, methodName: action, args } = joinPoint;
    const call: FilterCall = { app, controller: controllerName(beanName), action, args, joinPoint, request, reply };
    const result: unknown = Reflect.apply(filter[hook]!, filter, [call, ...outcome]);
    // `reply.header(…)` returns the reply, a thenable that would wait for the very action that waits for it.
    return result === reply ? undefined : result;
  };

  const before: Run = (joinPoint) => {
    const exchange = exchanges.current();
    const answered = exchange?.watchForReply();
    const stopIfRefused = (verdict: unknown): void => {
      if (verdict !== false && !answered?.()) return;
      const error = stopped(label, joinPoint, exchange);
      if (answered?.()) exchange!.markAnswered(error);
      throw error;
    };
    const verdict = invoke('before', joinPoint);
    return isThenable(verdict) ? Promise.resolve(verdict).then(stopIfRefused) : stopIfRefused(verdict);
  };

  const all: [(typeof HOOKS)[number], string, Run][] = [
    ['before', 'before', before],
    ['afterCompletion', 'afterReturning', (joinPoint) => invoke('afterCompletion', joinPoint, undefined)],
    ['afterCompletion', 'afterThrowing', (joinPoint, error) => invoke('afterCompletion', joinPoint, error)],
    ['after', 'afterReturning', (joinPoint, result) => invoke('after', joinPoint, result)],
  ];
  return all.flatMap(([hook, kind, run]) => {
    if (!filter[hook]) return [];
    // The boot refuses async advice on a sync action, and goes by how the advice is declared.
    const declared: Run = types.isAsyncFunction(Reflect.get(filter, hook)) ? async (...args) => run(...args) : run;
    Object.defineProperty(declared, 'name', { value: `${label} (${hook})` });
    return { kind, run: about(declared, { fn: Reflect.get(filter, hook)! }) };
  });
}

/** Its first hook is all of a filter that has a place. The filter may not have been checked yet. */
export function subjectOf(filter: Filter | undefined): Subject | undefined {
  const fn = HOOKS.map((hook): unknown => Reflect.get(Object(filter), hook)).find((each) => typeof each === 'function');
  return fn && { fn };
}

function stopped(label: string, { signature }: JoinPoint, exchange: Exchange | undefined): HeddleError {
  const chosen = exchange?.reply.statusCode ?? 0;
  const error = new HeddleError('ACTION_STOPPED', `The ${label} stopped ${signature}.`);
  return Object.assign(error, { statusCode: chosen >= 400 ? chosen : 403 });
}

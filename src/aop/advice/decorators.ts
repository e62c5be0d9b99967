import { HeddleError } from '../../errors/heddle-error.js';
import { BOOLEAN, STRING } from '../../errors/option-rules.js';
import { invalid, refuseMisfits, refuseUnknownOptions, type OptionRules } from '../../errors/options.js';
import { about } from '../../errors/subjects.js';
import {
  decorator,
  factKey,
  isApplication,
  isInUse,
  ownFacts,
  type Fact,
  type FactKey,
} from '../../meta/metadata/recording.js';
import { kindDecorator, type KindDecorator } from '../../meta/metadata/stereotypes.js';
import { isObject, lineage, nameOf, type Class, type MemberName } from '../../meta/reflect/classes.js';
import type { IfStrict, MisfitDecorator, Pointcuts } from './checks.js';
import type { JoinPoint } from './join-point.js';
import { TRAITS, type AdviceTraits } from './traits.js';

/** Outside in, as they nest within one aspect. */
export const ADVICE_KINDS = ['around', 'before', 'after', 'afterReturning', 'afterThrowing'] as const;
export type AdviceKind = (typeof ADVICE_KINDS)[number];

export interface AspectOptions {
  /** Lower is further outside. The default is 0. */
  readonly order?: number;
  readonly name?: string;
  /** The aspect exists only if this holds. */
  readonly when?: (context: {
    env: string;
    // oxlint-disable-next-line typescript/no-explicit-any -- a condition reads nested settings, which have no types here
    settings: Readonly<Record<string, any>>;
    has: (bean: string | Class) => boolean;
  }) => boolean;
  /** The constructor's arguments. */
  readonly inject?: readonly (string | Class | { readonly spec: object })[];
  readonly init?: string;
  readonly destroy?: string;
  readonly properties?: Readonly<Record<string, unknown>>;
}

export interface AdviceOptions {
  /** Lets the pointcut match nothing. */
  readonly optional?: boolean;
  /** The methods that it selects never run without it: once the app is closed, they throw `APP_CLOSED`. */
  readonly guard?: boolean;
  /** A bean's name. On a tie of `order`, this advice goes outside that bean's. With `optional`, the bean may be absent. */
  readonly outside?: string;
  /** On a tie of `order`, this advice goes inside all other, except that of the bean in `outside`. */
  readonly innermost?: boolean;
  /** When around advice does not proceed, such as `a cache hit`. `explain` marks the advice within with these words. */
  readonly skipsOn?: string;
}

/** Written as a method, so that advice may declare a narrower join point or result than can be proved. */
export type AdviceFunction<Rest extends unknown[] = []> = { run(call: JoinPoint, ...rest: Rest): unknown }['run'];

/** Stands on a method of an aspect. */
export interface AspectMethodDecorator<Method> {
  (method: Method, context: ClassMethodDecoratorContext): void;
  <M extends Method>(prototype: object, name: MemberName, descriptor?: TypedPropertyDescriptor<M>): void;
}

export type AdviceDecorator<Rest extends unknown[] = []> = (
  pointcut: string,
  options?: AdviceOptions,
) => AspectMethodDecorator<AdviceFunction<Rest>>;

type CheckedDecorator<Kind extends AdviceKind, Rest extends unknown[] = []> = IfStrict<
  (<P extends keyof Pointcuts>(
    pointcut: P,
    options?: AdviceOptions,
  ) => MisfitDecorator<Kind, P> & AspectMethodDecorator<AdviceFunction<Rest>>) &
    AdviceDecorator<Rest>,
  AdviceDecorator<Rest>
>;

export interface AdviceDeclaration {
  readonly kind: AdviceKind;
  readonly pointcut: string;
  readonly optional: boolean;
  readonly guard: boolean;
  readonly outside: string | undefined;
  readonly innermost: boolean;
  readonly skipsOn: string | undefined;
  readonly traits?: AdviceTraits | undefined;
}

const OPTION_RULES: OptionRules = {
  optional: BOOLEAN,
  guard: BOOLEAN,
  outside: ["a bean's name", STRING[1]],
  innermost: BOOLEAN,
  skipsOn: STRING,
};
export const ADVICE_OPTIONS = Object.keys(OPTION_RULES);

const ADVICE = factKey<AdviceDeclaration>('advice');
const POINTCUT = factKey<string>('pointcut');

/** Marks a singleton whose methods hold advice. An aspect is never advised itself. */
export const Aspect: KindDecorator<AspectOptions> = kindDecorator('@Aspect', 'aspect');

/** Runs in place of the method, which it calls with `call.proceed()`. */
export const Around: CheckedDecorator<'around'> = adviceDecorator('@Around', 'around');
/** Runs before the method, and stops the call by throwing. */
export const Before: CheckedDecorator<'before'> = adviceDecorator('@Before', 'before');
/** Runs when the method has returned or thrown, or its promise has settled. */
export const After: CheckedDecorator<'after'> = adviceDecorator('@After', 'after');
/** Gets the result, and cannot replace it. */
export const AfterReturning: CheckedDecorator<'afterReturning', [result: unknown]> = adviceDecorator(
  '@AfterReturning',
  'afterReturning',
);
/** Gets the error, which goes on to the caller unless the advice throws another. */
export const AfterThrowing: CheckedDecorator<'afterThrowing', [error: unknown]> = adviceDecorator(
  '@AfterThrowing',
  'afterThrowing',
);

/** Names a pointcut after the method, which is never called. Others refer to it as `name()` or `TheAspect.name()`. */
export function Pointcut(pointcut: string): AspectMethodDecorator<() => unknown>;
export function Pointcut(...args: unknown[]): unknown {
  return decorator({ label: '@Pointcut', key: POINTCUT, placements: ['method'] }, pointcutIn('@Pointcut', args));
}

function adviceDecorator(label: string, kind: AdviceKind) {
  return (...args: unknown[]) => {
    const pointcut = pointcutIn(label, args);
    const [, options = {}] = args;
    if (!isObject(options)) throw invalid(`The second argument of ${label}`, 'an object of options', options);
    refuseUnknownOptions(options, ADVICE_OPTIONS, label);
    return decorator(
      { label, key: ADVICE, placements: ['method'] },
      { kind, pointcut, ...readOptions(options, label) },
    );
  };
}

export function readOptions(options: AdviceOptions, where: string) {
  refuseMisfits(options, OPTION_RULES, where, { joiner: 'of' });
  const { optional = false, guard = false, outside, innermost = false, skipsOn } = options;
  const traits = Reflect.get(options, TRAITS) as AdviceTraits | undefined;
  return { optional, guard, outside, innermost, skipsOn, traits };
}

function pointcutIn(label: string, args: readonly unknown[]): string {
  const hint = `Write ${label}('execution(* *Service.*(..))'), for example.`;
  if (isApplication(args)) throw new HeddleError('INVALID_DECORATOR', `${label} needs a pointcut.`, { hint });
  if (typeof args[0] !== 'string') throw invalid(`The pointcut of ${label}`, 'a string', args[0], hint);
  return args[0];
}

export function adviceDeclaredBy(type: Class): Fact<AdviceDeclaration>[] {
  return inheritedFacts(ADVICE, type);
}

export function pointcutsDeclaredBy(type: Class): Fact<string>[] {
  return inheritedFacts(POINTCUT, type);
}

/** A superclass's come first. An override keeps those of the method above unless it has some of its own. */
function inheritedFacts<T>(key: FactKey<T>, type: Class): Fact<T>[] {
  let facts: Fact<T>[] = [];
  for (const owner of lineage(type)) {
    const written = ownFacts(key, owner);
    if (written.length > 0) facts = [...written.filter((a) => !facts.some((b) => a.member === b.member)), ...facts];
  }
  return facts;
}

/** A fault if `type` has advice or pointcut methods. The app asks this of classes that are not aspects. */
export function strayAdvice(type: Class): HeddleError | undefined {
  if (!isInUse(ADVICE) && !isInUse(POINTCUT)) return undefined;
  const [stray] = lineage(type).flatMap((owner) => [...ownFacts(ADVICE, owner), ...ownFacts(POINTCUT, owner)]);
  if (!stray) return undefined;
  const name = nameOf(type);
  const summary = `${name}.${String(stray.member)} holds advice or a pointcut, but ${name} is not an aspect.`;
  return about(new HeddleError('ADVICE_OUTSIDE_ASPECT', summary, { hint: `Put @Aspect on ${name}.` }), {
    type,
    member: stray.member,
  });
}

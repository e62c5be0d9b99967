// What decorators record about a class, in one form for both decorator dialects and for calls by hand. A fact is one
// such record: a key, a value, and the place where the decorator stood.

// reflect-metadata is loaded before any user's class, so that compilers can record parameter types, and other libraries their own metadata.
import 'reflect-metadata';
import { describeValue } from '../../errors/describe.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { classOf, isClass, isClassSyntax, isObject, nameOf, type Class, type MemberName } from '../reflect/classes.js';
import { methodIn, type Method } from '../reflect/functions.js';
import { shared } from '../reflect/shared-state.js';

/** Compilers fall back on this key where there is no `Symbol.metadata`. */
export const METADATA = Symbol.for('Symbol.metadata');

// Node lacks the symbol, and without it standard decorators get nowhere to keep facts. `Symbol` is made to inherit it,
// so that release 0.1.0 still defines its own, which is the only sign that such a copy has loaded (see other-copies).
if (!('metadata' in Symbol)) {
  Object.setPrototypeOf(Symbol, Object.create(Object.getPrototypeOf(Symbol), { metadata: { value: METADATA } }));
}

/** Keyed by class, or by a standard decorator's metadata object. reflect-metadata would be too slow for a large boot. */
const factsOn = shared('factsOn', () => new WeakMap<object, readonly Fact<unknown>[]>());
const keysInUse = shared('keysInUse', () => new Set<symbol>());
const NO_FACTS: readonly never[] = [];

export type Placement = 'class' | 'method' | 'field' | 'parameter' | 'accessor' | 'getter' | 'setter';

/** Where a decorator stands. */
export interface DecoratorTarget {
  readonly placement: Placement;
  /** The method or field; nothing for a class or a constructor parameter. */
  readonly member: MemberName | undefined;
  /** A constructor parameter's position. */
  readonly index: number | undefined;
}

export interface Fact<T> extends DecoratorTarget {
  readonly key: FactKey<T>;
  readonly value: T;
  /** On a method, the function that the decorator stood on. Another decorator may have replaced it since. */
  readonly method: Method | undefined;
}

/** Names a sort of fact, and carries the type of its value. */
export type FactKey<T> = symbol & { readonly valueType?: T };

/** Keys of one name are equal, in every copy of Heddle. */
export function factKey<T>(name: string): FactKey<T> {
  return Symbol.for(`heddle.${name}`);
}

export interface ClassDecorator {
  (type: Class, context?: ClassDecoratorContext): void;
}

export interface MethodDecorator {
  (method: (...args: never) => unknown, context: ClassMethodDecoratorContext): void;
  (field: undefined, context: ClassFieldDecoratorContext): void;
  (prototype: object, name: MemberName, descriptor?: PropertyDescriptor): void;
}

export interface FieldDecorator {
  (field: undefined, context: ClassFieldDecoratorContext): void;
  (prototype: object, name: MemberName): void;
}

export interface ParameterDecorator {
  (type: Class, name: undefined, index: number): void;
}

export interface DecoratorSpec<T> {
  /** As users write it: `@Service`. */
  readonly label: string;
  readonly key: FactKey<T>;
  readonly placements: readonly Placement[];
  /** Lets it stand on static methods and accessors, whose facts are kept apart under this key. */
  readonly staticKey?: FactKey<T>;
  /** Called after each fact is recorded. The decorator returns what this does. */
  readonly onRecord?: (application: Application, fact: Fact<unknown>) => unknown;
}

/** One application of a decorator. */
export interface Application {
  /** The class, or a standard decorator's metadata object. */
  readonly declarer: object;
  readonly target: DecoratorTarget;
  readonly isStatic: boolean;
  readonly args: readonly unknown[];
}

/** Whether these are the arguments that a decorator gets when it is applied, as opposed to its own options. */
export function isApplication(args: readonly unknown[]): boolean {
  if (args.length === 0) return false;
  const [target, second] = args;
  if (isContext(second) || isClass(target)) return true;
  return isObject(target) && (typeof second === 'string' || typeof second === 'symbol');
}

/** A decorator that records `value`. */
export function decorator<T>(spec: DecoratorSpec<T>, value: T): (...args: unknown[]) => void {
  return (...args) => record(spec, value, args);
}

/** Records `value` on classes. Those that have no other fact share one list, since a large app has thousands. */
export function classRecorder<T>(label: string, key: FactKey<T>, value: T): (args: readonly unknown[]) => void {
  const spec: DecoratorSpec<T> = { label, key, placements: ['class'] };
  const alone: readonly Fact<T>[] = [
    { key, value, placement: 'class', member: undefined, index: undefined, method: undefined },
  ];
  return (args) => {
    const declarer = args.length === 1 && isClass(args[0]) ? args[0] : locate(spec, args).declarer;
    if (factsOn.has(declarer)) return void record(spec, value, args);
    keysInUse.add(key);
    factsOn.set(declarer, alone);
  };
}

/** A decorator that may stand bare or be called. `valueOf` gets the call's arguments: none when it is bare. */
export function callableDecorator<T>(
  spec: DecoratorSpec<T>,
  valueOf: (...args: unknown[]) => T,
): (...args: unknown[]) => unknown {
  return (...args) => (isApplication(args) ? record(spec, valueOf(), args) : decorator(spec, valueOf(...args)));
}

/** The facts of one sort written on `type` itself: members in declaration order, one member's from top to bottom. */
export function ownFacts<T>(key: FactKey<T>, type: object): readonly Fact<T>[] {
  if (!isInUse(key)) return NO_FACTS;
  const all = factsOf(type);
  if (all.length === 1) return all[0]!.key === key ? (all as readonly Fact<T>[]) : NO_FACTS;
  return all === NO_FACTS ? NO_FACTS : all.filter((fact): fact is Fact<T> => fact.key === key);
}

/** Whether any class has a fact of this sort. */
export function isInUse(key: symbol): boolean {
  return keysInUse.has(key);
}

/** The facts of every sort on a class, or on a standard decorator's metadata object. */
export function factsOf(declarer: object): readonly Fact<unknown>[] {
  const direct = factsOn.get(declarer);
  const metadata = metadataOf(declarer);
  if (metadata === undefined) return direct ?? NO_FACTS;
  const standard = factsOn.get(metadata);
  return direct && standard ? [...direct, ...standard] : (direct ?? standard ?? NO_FACTS);
}

/** A class's own metadata object, not an inherited one. A polyfill may have replaced our symbol since the class was made. */
export function metadataOf(type: object): object | undefined {
  if (Object.hasOwn(type, METADATA)) return Reflect.get(type, METADATA);
  const current: symbol = Symbol.metadata;
  return current !== METADATA && Object.hasOwn(type, current) ? Reflect.get(type, current) : undefined;
}

function record<T>(spec: DecoratorSpec<T>, value: T, args: readonly unknown[]): unknown {
  const application = locate(spec, args);
  const { declarer, target, isStatic } = application;
  const key = isStatic ? spec.staticKey! : spec.key;
  const { placement, member, index } = target;
  const method = placement === 'method' && !isStatic ? decoratedMethod(member!, args) : undefined;
  const fact: Fact<T> = { key, value, placement, member, index, method };
  keysInUse.add(key);
  const facts = factsOn.get(declarer) ?? NO_FACTS;
  // Decorators on one member are applied from the bottom up.
  const below = facts.findIndex((other) => other.member === member && other.index === index);
  // A copy has no spare capacity, which would be most of the memory for a class with one decorator.
  factsOn.set(declarer, (facts as readonly Fact<unknown>[]).toSpliced(below === -1 ? facts.length : below, 0, fact));
  return spec.onRecord?.(application, fact);
}

function decoratedMethod(member: MemberName, [first, second]: readonly unknown[]) {
  // The legacy dialect defines the member only after all of its decorators, so the prototype still has it as written.
  return methodIn(isContext(second) ? { value: first } : Object.getOwnPropertyDescriptor(first, member));
}

function locate(spec: DecoratorSpec<unknown>, args: readonly unknown[]): Application {
  const { declarer, what, member, index } = isContext(args[1]) ? readStandard(spec, args[1]) : readLegacy(spec, args);
  const isStatic = spec.staticKey !== undefined && what.startsWith('static ') && what !== 'static field';
  const placement = spec.placements.find((allowed) => (isStatic ? `static ${allowed}` : allowed) === what);
  if (placement) return { declarer, target: { placement, member, index }, isStatic, args };
  const name = member === undefined ? '' : ` "${String(member)}"`;
  throw new HeddleError('INVALID_DECORATOR', `${spec.label} cannot stand on the ${what}${name}.`, {
    hint: spec.staticKey
      ? `Put it on ${spec.placements.includes('class') ? 'a class, a method, an accessor' : 'a method'} or a field that is not static. Members must not be #private.`
      : `Put it on a ${spec.placements.join(' or a ')}; members must be neither static nor #private.`,
  });
}

interface DecoratedElement {
  readonly declarer: object;
  readonly what: string;
  readonly member?: MemberName | undefined;
  readonly index?: number | undefined;
}

function readStandard(spec: DecoratorSpec<unknown>, context: DecoratorContext): DecoratedElement {
  const declarer: object | undefined = context.metadata;
  if (!declarer) {
    throw new HeddleError('INVALID_DECORATOR', `${spec.label} got no decorator metadata from the compiler.`, {
      hint: 'Compile with TypeScript 5.2 or later, or turn on experimentalDecorators.',
    });
  }
  if (context.kind === 'class') return { declarer, what: 'class' };
  const modifier = context.private ? 'private ' : context.static ? 'static ' : '';
  return { declarer, what: modifier + context.kind, member: context.name };
}

function readLegacy(spec: DecoratorSpec<unknown>, [target, name, third]: readonly unknown[]): DecoratedElement {
  const member = typeof name === 'string' || typeof name === 'symbol' ? name : undefined;
  if (isClass(target)) {
    if (member !== undefined) return { declarer: target, what: `static ${sortOf(target, member)}`, member };
    // `[A, B].forEach(Service())` passes an index too, but as the second argument.
    if (typeof third === 'number') return { declarer: target, what: 'parameter', index: third };
    return { declarer: target, what: 'class' };
  }
  const declarer: unknown = isObject(target) && Object.getOwnPropertyDescriptor(target, 'constructor')?.value;
  if (!isObject(target) || !isClass(declarer) || member === undefined) {
    const instanceOf = classOf(target);
    const given = instanceOf && instanceOf !== Object ? `an instance of ${nameOf(instanceOf)}` : describeValue(target);
    throw new HeddleError('INVALID_DECORATOR', `${spec.label} was applied to ${given}.`, {
      hint: "By hand, pass a class, or its prototype and a member's name.",
    });
  }
  if (typeof third === 'number') return { declarer, what: 'parameter of the method', member };
  return { declarer, what: sortOf(target, member), member };
}

/** A static field is there by the time its decorator runs, unlike an instance's. */
function sortOf(target: object, member: MemberName): string {
  const descriptor = Object.getOwnPropertyDescriptor(target, member);
  if (!descriptor || (isClass(target) && descriptor.enumerable && 'value' in descriptor && isClassSyntax(target)))
    return 'field';
  return 'value' in descriptor ? 'method' : 'accessor';
}

function isContext(value: unknown): value is DecoratorContext {
  return isObject(value) && 'kind' in value && 'addInitializer' in value;
}

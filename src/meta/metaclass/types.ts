import type { Change } from '../patching/change.js';
import type { MetaHook, MetaMethod, MetaProperty } from './introspection.js';
import type { MixinOptions } from './mixins.js';
import type { ParameterType } from './overloads.js';
import type { Invocation, NamePattern } from '../patching/state.js';
import type { Class, MemberName } from '../reflect/classes.js';

/** What stands for a type at run time: the primitive itself and not its wrapper object, and for `Object` anything. */
type ValueOfType<C> = C extends StringConstructor
  ? string
  : C extends NumberConstructor
    ? number
    : C extends BooleanConstructor
      ? boolean
      : C extends BigIntConstructor
        ? bigint
        : C extends SymbolConstructor
          ? symbol
          : C extends ObjectConstructor
            ? unknown
            : C extends Class<infer T>
              ? T
              : C extends { readonly prototype: infer T }
                ? T
                : never;

// oxlint-disable-next-line typescript/no-explicit-any -- an undeclared method's parameters are the user's to annotate
type AnyArguments = any[];

/** The signature that `T` declares for `K`, with `T` as its `this`; any signature if it declares none. */
type MethodOf<T, K> = K extends keyof T
  ? NonNullable<T[K]> extends (...args: infer A) => infer R
    ? (this: T, ...args: A) => R
    : never
  : (this: T, ...args: AnyArguments) => unknown;

type ValueOf<T, K> = K extends keyof T ? T[K] : unknown;

/** Any name, with those of `T` offered first. */
type NameIn<T> = (keyof T & MemberName) | (string & {}) | symbol;

/** The methods that a class of static helpers gives its receivers: `interface String extends Helpers<typeof H> {}`. */
export type Helpers<C> = {
  [
    K in Exclude<keyof C, 'prototype' | 'methodMissing'> as C[K] extends (...args: never) => unknown ? K : never
  ]: C[K] extends (self: never, ...args: infer A) => infer R ? (...args: A) => R : never;
};

export type PropertyDefinition<T, V> =
  | { initial(this: T, self: T): V; get?: never; set?: never }
  | { initial?: never; get(this: T): V; set?(this: T, value: V): void };

/** Changes and describes the members that receivers of type `T` have. */
export interface MetaClass<T = unknown> {
  /** Adds or replaces a method. */
  method<K extends NameIn<T>>(name: K, fn: MethodOf<T, K>): Change;
  /**
   * Replaces a method with what `wrapper` returns; `wrapper` runs once. `original` calls whatever lies beneath at the
   * time of the call. The method keeps its arity, and stays async if it was.
   */
  wrap<K extends NameIn<T>>(name: K, wrapper: (original: MethodOf<T, K>) => MethodOf<T, K>): Change;
  /** Adds a method for arguments of these types. The nearest overload takes a call; if none fits, what lies beneath. */
  overload<const P extends readonly ParameterType[]>(
    name: NameIn<T>,
    types: P,
    fn: (this: T, ...args: { -readonly [I in keyof P]: ValueOfType<P[I]> }) => unknown,
  ): Change;
  /**
   * Adds the methods, accessors and fields of a class, or the static helpers of one that has no instance methods. Its
   * calls to its own members go through the receiver, and so meet the receiver's interceptors and advice.
   */
  mixin(source: abstract new () => unknown, options?: MixinOptions): Change;
  /** Adds state that starts as `initial()` for each receiver, or an accessor. A primitive cannot hold state. */
  property<K extends NameIn<T>>(name: K, definition: PropertyDefinition<T, ValueOf<T, K>>): Change;
  /** Sees the calls of every method that the target has or inherits. The newest interceptor is outermost. */
  intercept(interceptor: (call: Invocation<T>) => unknown): Change;
  /** Answers calls of the names that fit `pattern` and that the receiver lacks. */
  methodMissing(pattern: NamePattern, hook: (this: T, name: string, args: unknown[]) => unknown): Change;
  /** Answers reads and writes of the names that fit `pattern` and that the receiver lacks. */
  propertyMissing(
    pattern: NamePattern,
    hooks: { get?(this: T, name: string): unknown; set?(this: T, name: string, value: unknown): void },
  ): Change;
  /** Undoes every change to this target, a class's static side included; through an app, only that app's. */
  reset(): void;

  /** Nearest first, without those of `Object` and `Function`. */
  readonly methods: readonly MetaMethod[];
  /** Accessors, added properties and fields. Only an object has fields: its class does not know them. */
  readonly properties: readonly MetaProperty[];
  /** The interceptors and missing hooks on the target and on what it inherits from. */
  readonly hooks: readonly MetaHook[];
  /** The method as it is now. */
  getMetaMethod(name: NameIn<T>): MetaMethod | undefined;
  /** Whether there is such a method, and with `args`, one that takes them. Missing hooks do not count. */
  respondsTo(name: NameIn<T>, args?: readonly unknown[]): boolean;
  /** Missing hooks do not count. */
  hasProperty(name: NameIn<T>): boolean;
  /** Calls a method as `receiver[name](...args)` would, but a miss is `MISSING_METHOD`. */
  invokeMethod(receiver: T, name: NameIn<T>, args?: readonly unknown[]): unknown;
  /** Reads through getters and hooks. A miss is `MISSING_PROPERTY`. */
  getProperty<K extends NameIn<T>>(receiver: T, name: K): ValueOf<T, K>;
  /** Writes through setters and hooks, and never makes a new field. */
  setProperty<K extends NameIn<T>>(receiver: T, name: K, value: ValueOf<T, K>): void;
  /** Reads an own field, past any getter or hook. A miss is `MISSING_FIELD`. */
  getAttribute<K extends NameIn<T>>(receiver: T, name: K): ValueOf<T, K>;
  /** Writes an own field, past any setter or hook. */
  setAttribute<K extends NameIn<T>>(receiver: T, name: K, value: ValueOf<T, K>): void;
}

/** The metaclass of a class `C` with instances `T`. */
export interface ClassMetaClass<T, C> extends MetaClass<T> {
  /** The class side: its receiver is the class, or the subclass that a call was made on. */
  readonly static: MetaClass<C>;
}

export interface MetaClassOf {
  // Not `Class`: a constructor may be private, and `BigInt` and `Symbol` have none.
  <C extends Function>(type: C): ClassMetaClass<ValueOfType<C>, C>;
  <T extends object>(object: T): MetaClass<T>;
}

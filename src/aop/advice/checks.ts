// Has the compiler hold advice against the methods that its pointcut selects. Types only.
import type { JoinPoint } from './join-point.js';

/** `heddle types --strict` fills it, which turns the checks on. Its members are not for writing by hand. */
export interface Checks {}

export type IfStrict<Then, Else> = 'pointcuts' extends keyof Checks ? Then : Else;

/** A pointcut's text → the aspects that were seen to use it, and the methods that it selects. */
export type Pointcuts = Checks extends { pointcuts: infer Found } ? Found : {};

/** Some methods of one bean. Its instance may be of a subclass unless `exact`, and is `unknown` if it has no type. */
type Group = [instance: unknown, bean: string, owner: string, methods: string, exact: boolean];

interface Method<Target = unknown, Exact = boolean, Bean = string, Name = string, Signature = string, Fn = unknown> {
  target: Target;
  exact: Exact;
  bean: Bean;
  name: Name;
  signature: Signature;
  args: ParametersOf<Fn>;
  result: ResultOf<Fn>;
}

type GroupsOf<P> = P extends keyof Pointcuts ? (Pointcuts[P] extends [unknown, infer G] ? G : never) : never;
type MethodsOf<P> = InGroup<GroupsOf<P>>;
type InGroup<G> = G extends Group ? Named<G, G[3]> : never;
type Named<G extends Group, Name> = Name extends string
  ? Method<G[0], G[4], G[1], Name, Name extends `[${string}` ? `${G[2]}${Name}` : `${G[2]}.${Name}`, Member<G[0], Name>>
  : never;

/** Reads private members too, and gives `unknown` for one that is not declared. */
type Member<T, Name extends string> = T extends object ? Indexed<T, Name> : unknown;
// oxlint-disable-next-line typescript/no-explicit-any -- only with `any` does every object meet the constraint
type Indexed<T extends Record<string, any>, Name extends string> = T[Name];

/** Only the last of several overloads could be read, so nothing is claimed of such a method. */
export type ParametersOf<Fn> = Fn extends { (...args: infer First): unknown; (...args: infer Last): unknown }
  ? [First, Last] extends [Last, First]
    ? Last
    : unknown[]
  : unknown[];
type ResultOf<Fn> = Fn extends { (...args: never): infer First; (...args: never): infer Last }
  ? [First, Last] extends [Last, First]
    ? Last
    : unknown
  : unknown;

/**
 * The join point of the methods that the pointcut selects. A test of `methodName` or `signature` narrows `args` and
 * `proceed`. It is a plain `JoinPoint` until `heddle types --strict` has seen advice with just that text,
 * and for more than 200 methods.
 */
export type Call<Pointcut extends string> =
  Pointcut extends Exclude<keyof Pointcuts, Wide> ? CallOf<MethodsOf<Pointcut>> : JoinPoint;
type Wide = Checks extends { wide: infer Texts } ? Texts : never;

type CallOf<M> = M extends AnyMethod
  ? MethodCall<M['target'] & object, M['args'], M['result'], M['bean'], M['name'], M['signature']>
  : never;
type AnyMethod = Omit<Method, 'args' | 'result'> & { args: readonly unknown[]; result: unknown };

interface MethodCall<Target, Args extends readonly unknown[], Result, Bean, Name, Signature> extends Pick<
  JoinPoint,
  'isAsync' | 'annotation' | 'annotations' | 'hasAnnotation'
> {
  readonly target: Target;
  readonly beanName: Bean;
  readonly methodName: Name;
  readonly signature: Signature;
  readonly args: Readonly<Args>;
  // A `this` parameter would make it uncallable on a union.
  proceed(args?: Readonly<Args>): Result;
}

/** The argument at a position such as `'0'`. It is `unknown` where the parameters do not tell. */
export type ArgumentAt<Args extends readonly unknown[], Index> = Index extends keyof Args
  ? Args[Index]
  : number extends Args['length']
    ? '0' extends keyof Args
      ? unknown
      : Args[number]
    : undefined;

/** `unknown` is what a type parameter reads as, so it is given the benefit of the doubt. */
type Differs<Actual, Declared> = unknown extends Actual ? never : [Actual] extends [Declared] ? never : true;

/** Position by position, since advice that reads only the first argument fits a method with more. */
type ArgumentsDiffer<Args extends readonly unknown[], Declared extends readonly unknown[]> = '0' extends keyof Declared
  ? { [I in keyof Declared & `${number}`]: Differs<ArgumentAt<Args, I>, Declared[I]> }[keyof Declared & `${number}`]
  : Declared extends readonly []
    ? never
    : Differs<Args[number], Declared[number]>;
type FitsSome<Args extends readonly unknown[], Declared> = Declared extends readonly unknown[]
  ? [ArgumentsDiffer<Args, Declared>] extends [never]
    ? true
    : never
  : true;

type TargetDiffers<M extends AnyMethod, Declared> = M['exact'] extends true
  ? Differs<M['target'], Declared>
  : Differs<M['target'], Declared> & Differs<Declared, M['target']>;

/** A result as it is read: `void` is `undefined`. */
type Read<Result> = Result extends void ? undefined : Result;
type ResultDiffers<Result, Declared> =
  unknown extends Awaited<Result> ? never : Differs<Result, Declared> & Differs<Read<Result>, Declared>;

/** The methods that break what the advice declares of the call, and of the result that it is handed. */
type BreakDeclared<M, Target, Args, Result, Handed> = M extends AnyMethod
  ? true extends
      | TargetDiffers<M, Target>
      | (true extends FitsSome<M['args'], Args> ? never : true)
      | (unknown extends Result ? never : ResultDiffers<M['result'], Result>)
      | (unknown extends Handed ? never : ResultDiffers<Awaited<M['result']>, Handed> & Differs<M['result'], Handed>)
    ? M['signature']
    : never
  : never;

/** One cheap test clears most methods, so that only the others are taken apart. */
type Suspects<G, Target, Args, Result> = G extends Group
  ? Named<G, G[0] extends Target ? Uncleared<G[0], G[3], Args, Result> : G[3]>
  : never;
type Uncleared<T, Name extends string, Args, Result> = Name extends unknown
  ? Member<T, Name> extends (...args: infer Actual) => Result
    ? Actual extends Args
      ? never
      : Name
    : Name
  : never;
type StartingWith<Args> = Args extends readonly unknown[]
  ? '0' extends keyof Args
    ? readonly [...Args, ...unknown[]]
    : Readonly<Args>
  : unknown;

type Breaking<P, Target, Args, Result, Handed> = BreakDeclared<
  Suspects<GroupsOf<P>, Target, StartingWith<Args>, Result & (Handed | Promise<Handed>)>,
  Target,
  Args,
  Result,
  Handed
>;

type Part<Declared, Key extends string> = [Declared] extends [{ readonly [K in Key]: infer T }] ? T : unknown;
type Proceeds<Declared> = ResultOf<Part<Declared, 'proceed'>>;
type SignatureOf<M> = M extends AnyMethod ? M['signature'] : never;
type ResultsOf<M> = M extends AnyMethod ? Awaited<M['result']> : never;

/** Advice that declares nothing is cleared without a look at the methods, which keeps wide pointcuts cheap. */
type DeclaredMisfits<P, Declared, Handed> = unknown extends Declared
  ? never
  : string extends Part<Declared, 'signature'>
    ? [JoinPoint['args'], object, unknown, unknown] extends [
        Part<Declared, 'args'>,
        Part<Declared, 'target'>,
        Proceeds<Declared>,
        Handed,
      ]
      ? never
      : Breaking<P, Part<Declared, 'target'>, Part<Declared, 'args'>, Proceeds<Declared>, Handed>
    : // A `Call<…>` must cover the methods.
      | Exclude<SignatureOf<MethodsOf<P>>, Part<Declared, 'signature'>>
      | (unknown extends Handed ? never : Breaking<P, unknown, unknown, unknown, Handed>);

/** The methods whose callers expect a result. */
type Answering<M> = M extends AnyMethod
  ? unknown extends Awaited<M['result']>
    ? never
    : [Awaited<M['result']>] extends [void]
      ? never
      : M['signature']
  : never;

/** What is neither one of the results, nor a wider type of one. */
type Stray<Returned, Results> = Returned extends Results
  ? never
  : [Extract<Results, Returned>] extends [never]
    ? Exclude<Returned, Widened<Extract<Results, object>>>
    : never;

/** As the compiler infers a value that is written with no type to go by: `{ state: 'up' }` is a `{ state: string }`. */
type Widened<T> = T extends string
  ? string
  : T extends number
    ? number
    : T extends boolean
      ? boolean
      : T extends bigint
        ? bigint
        : T extends readonly (infer Item)[]
          ? readonly Widened<Item>[]
          : T extends (...args: never) => unknown
            ? T
            : { [K in keyof T]: Widened<T[K]> };

/** The name of around advice that always throws, then its pointcut. Its type says that it returns nothing. */
type Throwing = Checks extends { throwing: infer Found } ? Found : never;
type ReturnsFrom<Kind, P, Name> = Kind extends 'around'
  ? [Name, `${Name & string} ${P & string}`] extends [string, Throwing]
    ? false
    : true
  : false;

/** What around advice returns is held against all the results together, since it may tell the methods apart. */
type ReturnedMisfits<P, Returned, Proceeded> = {} extends Returned
  ? never
  : [Returned] extends [Generator<unknown, unknown, never> | AsyncGenerator<unknown, unknown, never>]
    ? never
    : // A missing `return` is tested first, or one `void` method would excuse it.
      [void, Returned] extends [Returned, void]
      ? Answering<MethodsOf<P>>
      : [Stray<Returned, ResultsOf<MethodsOf<P>> | (unknown extends Proceeded ? never : Proceeded)>] extends [never]
        ? never
        : Answering<MethodsOf<P>>;

/** The signatures of the selected methods that the advice does not fit. Another aspect may mean others by that text. */
export type Misfits<Kind, P, Aspect, Advice, Name> = P extends keyof Pointcuts
  ? Pointcuts[P] extends [infer Seen, unknown]
    ? [Aspect, Advice] extends [Seen, (...args: infer Args) => infer Returned]
      ? Args extends []
        ? never
        : | DeclaredMisfits<P, Args[0], '1' extends keyof Args ? HandedTo<Kind, Args[1]> : unknown>
          | (ReturnsFrom<Kind, P, Name> extends true
              ? ReturnedMisfits<P, Awaited<Returned>, Awaited<Proceeds<Args[0]>>>
              : never)
      : never
    : never
  : never;
type HandedTo<Kind, Declared> = Kind extends 'afterReturning' ? Declared : unknown;

/**
 * For a parameter of an overload that reports a mistake. Nothing meets it unless there surely is one: where a type
 * parameter leaves that open, the next overload accepts the code.
 */
export type OnlyIfAny<Mistakes> = [Mistakes] extends [never] ? never : unknown;

/** Its result is what no decorator may return, so the compiler prints it. */
export interface MisfitDecorator<Kind, P> {
  <Aspect, Advice, Name extends PropertyKey>(
    method: Advice,
    context: ClassMethodDecoratorContext<Aspect> & { readonly name: Name } & OnlyIfAny<
        Misfits<Kind, P, Aspect, Advice, Name>
      >,
  ): { adviceDoesNotFit: Misfits<Kind, P, Aspect, Advice, Name> };
  <Aspect, Advice, Name extends PropertyKey>(
    prototype: Aspect,
    name: Name & OnlyIfAny<Misfits<Kind, P, Aspect, Advice, Name>>,
    descriptor: TypedPropertyDescriptor<Advice>,
  ): { adviceDoesNotFit: Misfits<Kind, P, Aspect, Advice, Name> };
}

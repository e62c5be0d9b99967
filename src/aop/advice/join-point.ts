import { inspect } from 'node:util';
import { HeddleError } from '../../errors/heddle-error.js';
import { invalid } from '../../errors/options.js';
import type { AnnotationType, AnnotationUse } from '../../meta/metadata/annotations.js';
import { interned } from '../../support/values.js';
import { copyOfArguments } from '../../meta/reflect/functions.js';
import { signatureOf, usesSeen, type BeanFacts, type Shadow } from '../pointcut/facts.js';

/** One call of an advised method, as one piece of advice sees it. It stays valid for as long as it is kept. */
export interface JoinPoint<Target = object, Args extends readonly unknown[] = readonly unknown[], Result = unknown> {
  /** For a static member, the class that it was called on. */
  readonly target: Target;
  /** For a woven class, the name that it would have as a bean. */
  readonly beanName: string;
  /** For an accessor, the property's name. For a symbol, its description in brackets. */
  readonly methodName: string;
  /** The bean's class and the method: `NoteService.save`. */
  readonly signature: string;
  /** Whether the method is declared `async` or marked `@ReturnsPromise`. If so, `proceed` always returns a promise. */
  readonly isAsync: boolean;
  /** As the advice outside this one passed them on. */
  readonly args: Readonly<Args>;
  /** The topmost value of the annotation on the method, else on the bean's class, else on the declaring class. */
  annotation<T>(type: AnnotationType<T>): T | undefined;
  /** Every value, from top to bottom, in the first of those places that carries the annotation. */
  annotations<T>(type: AnnotationType<T>): T[];
  hasAnnotation(type: AnnotationType): boolean;
  /**
   * Runs the advice within and the method, with these arguments or the same ones. Only around advice may call it:
   * never, once, again, or several times at once.
   */
  proceed(this: JoinPoint<Target, Args, Result>, args?: Readonly<Args>): Result;
}

/** The rest of a call, from one level of advice inwards. */
export type Step = (target: object, args: readonly unknown[]) => unknown;

/** What all calls of one method of one bean have in common. */
export class JoinPointStaticPart {
  readonly beanName: string;
  readonly methodName: string;
  /** Where `proceed` leads. Nothing for advice that is not around. */
  readonly next: Step | undefined;
  readonly #origin: JoinPointStaticPart | undefined;
  #signature: string | undefined;
  /** The first annotation that was asked for, which is nearly always the only one. `this` stands for none. */
  #first: { readonly type: unknown; readonly values: readonly unknown[] } = { type: this, values: [] };
  #values: WeakMap<AnnotationType, readonly unknown[]> | undefined;

  /** @param around Set by `leadingTo`. What is cached comes from `origin`, so that it is worked out once. */
  constructor(
    readonly bean: BeanFacts,
    readonly method: Shadow,
    around?: { readonly origin: JoinPointStaticPart; readonly next: Step },
  ) {
    this.next = around?.next;
    this.#origin = around?.origin;
    this.beanName = bean.names[0]!;
    this.methodName = method.names[0]!;
  }

  /** The static part for one piece of around advice. With `next` here, each call's join point is a field smaller. */
  leadingTo(next: Step): JoinPointStaticPart {
    return new JoinPointStaticPart(this.bean, this.method, { origin: this, next });
  }

  get signature(): string {
    return (this.#signature ??= this.#origin?.signature ?? interned(signatureOf(this.bean, this.method)));
  }

  /** The caller must not change the array. */
  valuesOf(type: AnnotationType): readonly unknown[] {
    return this.#first.type === type ? this.#first.values : this.#lookUp(type);
  }

  #lookUp(type: AnnotationType): readonly unknown[] {
    let values = this.#values?.get(type);
    if (values) return values;
    values = this.#origin?.valuesOf(type) ?? this.#usesOf(type).map(({ value }) => value);
    if (this.#first.type === this) this.#first = { type, values };
    else (this.#values ??= new WeakMap()).set(type, values);
    return values;
  }

  #usesOf(type: AnnotationType): AnnotationUse[] {
    if (typeof type !== 'function' || !('enforced' in type)) {
      throw invalid('The annotation asked of a join point', 'one that annotation() made', type);
    }
    return usesSeen(this.bean, this.method, (type as AnnotationType).name);
  }
}

/**
 * Made afresh for each call and each piece of advice, so `proceed` can be called again or concurrently. Its fields are
 * plain and assigned once, which lets the optimiser avoid allocating it.
 */
export class MethodJoinPoint implements JoinPoint {
  declare readonly target: object;
  declare readonly args: readonly unknown[];
  declare private readonly staticPart: JoinPointStaticPart;

  constructor(staticPart: JoinPointStaticPart, target: object, args: readonly unknown[]) {
    this.target = target;
    this.args = args;
    this.staticPart = staticPart;
  }

  get beanName(): string {
    return this.staticPart.beanName;
  }

  get methodName(): string {
    return this.staticPart.methodName;
  }

  get signature(): string {
    return this.staticPart.signature;
  }

  get isAsync(): boolean {
    return this.staticPart.method.async;
  }

  annotation<T>(type: AnnotationType<T>): T | undefined {
    const values = this.staticPart.valuesOf(type);
    return values.length > 0 ? (values[0] as T) : undefined;
  }

  annotations<T>(type: AnnotationType<T>): T[] {
    return [...this.staticPart.valuesOf(type)] as T[];
  }

  hasAnnotation(type: AnnotationType): boolean {
    return this.staticPart.valuesOf(type).length > 0;
  }

  proceed(args?: readonly unknown[]): unknown {
    // `this` is missing when the method was taken off its join point.
    const next = (this as MethodJoinPoint | undefined)?.staticPart?.next;
    if (next === undefined) throw cannotProceed(this);
    return next(this.target, args === undefined ? this.args : copyOfArguments(args));
  }

  /** Keeps a logged join point from printing the whole app. */
  toJSON(): object {
    return { beanName: this.beanName, signature: this.signature, args: this.args };
  }

  [inspect.custom](): object {
    return this.toJSON();
  }
}

export function cannotProceed(call: unknown): HeddleError {
  if (!(call instanceof MethodJoinPoint)) {
    return new HeddleError('CANNOT_PROCEED', 'proceed() was called apart from its join point.', {
      hint: 'Write call.proceed(), or hand on () => call.proceed().',
    });
  }
  return new HeddleError('CANNOT_PROCEED', `Advice on ${call.signature} called proceed(), but is not around advice.`, {
    hint: 'Make it around advice, or leave the call out: the method runs without it.',
  });
}

/** Whether the called method has the annotation itself, and not only through its class. */
export function isOnMethod(call: JoinPoint, type: AnnotationType): boolean {
  return (call as MethodJoinPoint)['staticPart'].method.annotations.some(({ name }) => name === type.name);
}

import { types } from 'node:util';
import type { JoinPoint } from '../../index.js';

/** Proceeds, and reports how the call ended: when its promise settles if it gives one, and otherwise at once. */
export function observe(
  call: JoinPoint,
  onReturn: (result: unknown) => void,
  onThrow: (error: unknown) => void,
): unknown {
  const returned = (result: unknown): unknown => {
    onReturn(result);
    return result;
  };
  const threw = (error: unknown): never => {
    onThrow(error);
    throw error;
  };
  let result: unknown;
  try {
    result = call.proceed();
  } catch (error) {
    threw(error);
  }
  return isPlainPromise(result) ? result.then(returned, threw) : returned(result);
}

/** Any other thenable, such as a query builder, may start its work when it is awaited. So it is treated as a value. */
export function isPlainPromise(value: unknown): value is Promise<unknown> {
  return types.isPromise(value) && Object.getPrototypeOf(Object.getPrototypeOf(value))?.then === undefined;
}

interface Kept<T> {
  readonly beanName: string;
  readonly isStatic: boolean;
  readonly value: T;
}

/** Something that an aspect keeps for each method of each bean. */
export class PerMethod<T> {
  /** The first bean of a class is found by one look-up, and most classes have no second. */
  readonly #bySignature = new Map<string, Kept<T>>();
  readonly #others = new Map<string, T>();

  constructor(private readonly create: (call: JoinPoint) => T) {}

  of(call: JoinPoint): T {
    const isStatic = typeof call.target === 'function';
    const first = this.#bySignature.get(call.signature);
    if (first?.beanName === call.beanName && first.isStatic === isStatic) return first.value;
    return first ? this.#ofOther(call, isStatic) : this.#add(call, isStatic);
  }

  #add(call: JoinPoint, isStatic: boolean): T {
    const value = this.create(call);
    this.#bySignature.set(call.signature, { beanName: call.beanName, isStatic, value });
    return value;
  }

  #ofOther(call: JoinPoint, isStatic: boolean): T {
    const key = `${isStatic} ${call.signature}\0${call.beanName}`;
    if (!this.#others.has(key)) this.#others.set(key, this.create(call));
    return this.#others.get(key)!;
  }
}

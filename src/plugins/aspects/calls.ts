import type { JoinPoint } from '../../index.js';

interface Kept<T> {
  readonly beanName: string;
  /** For a static method, the class that it was called on: a subclass may give other results. */
  readonly type: object | undefined;
  readonly value: T;
}

/** Something that an aspect keeps for each method of each bean. */
export class PerMethod<T> {
  /** The first bean of a class is found by one look-up, and most classes have no second. */
  readonly #firsts = new Map<string, Kept<T>>();
  readonly #all = new Map<string, Kept<T>[]>();

  constructor(private readonly create: (call: JoinPoint) => T) {}

  of(call: JoinPoint): T {
    const type = typeof call.target === 'function' ? call.target : undefined;
    const first = this.#firsts.get(call.signature);
    return first?.beanName === call.beanName && first.type === type ? first.value : this.#find(call, type);
  }

  #find(call: JoinPoint, type: object | undefined): T {
    const { signature, beanName } = call;
    const key = `${signature}\0${beanName}`;
    const all = this.#all.get(key) ?? [];
    let kept = all.find((each) => each.type === type);
    if (!kept) this.#all.set(key, [...all, (kept = { beanName, type, value: this.create(call) })]);
    if (!this.#firsts.has(signature)) this.#firsts.set(signature, kept);
    return kept.value;
  }
}

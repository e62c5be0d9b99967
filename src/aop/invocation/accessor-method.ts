// Advice on a method that a decorator has turned into an accessor, as `@autobind` does. Such a getter often caches its
// result as a property of the instance, which would hide the woven prototype from then on.
import { findDescriptor } from '../../meta/reflect/classes.js';
import { methodIn } from '../../meta/reflect/functions.js';
import { readvise } from '../../meta/weaving-support.js';
import type { AdvisedMethod } from './advised-method.js';
import { OwnWrappers } from './own-wrappers.js';

export class AccessorMethod {
  readonly descriptor: PropertyDescriptor;
  isInUse = false;
  readonly #wrappers = new OwnWrappers();
  #usesPlaceholder = true;

  constructor(
    private advised: AdvisedMethod,
    readonly prototype: object,
    readonly base: object,
    /** The class's prototype, for which a binding getter gives the method unbound. */
    readonly classPrototype: object,
  ) {
    const { key } = advised.staticPart.method;
    const read = (instance: object) => this.#read(instance);
    this.descriptor = {
      configurable: true,
      enumerable: findDescriptor(base, key)?.enumerable ?? false,
      get(this: object) {
        return read(this);
      },
      set(this: object, value: unknown) {
        if (!Reflect.set(base, key, value, this)) throw new TypeError(`Cannot set ${advised.staticPart.signature}.`);
      },
    };
  }

  use(advised: AdvisedMethod | undefined): void {
    this.isInUse = advised !== undefined;
    this.advised = advised ?? this.advised;
  }

  #read(instance: object): unknown {
    const { base, advised } = this;
    const { key } = advised.method;
    // Frameworks look for methods on the prototype itself.
    if (instance === this.prototype) return Reflect.get(base, key, this.classPrototype);
    const value = this.#watchingCache(instance, () => Reflect.get(base, key, instance));
    const fn = methodIn({ value });
    if (!fn) return value;
    if (Object.hasOwn(instance, key)) return Reflect.get(instance, key);
    // If a metaclass has wrapped the accessor, its getter runs during the call and not during the read.
    const isWrapped = !findDescriptor(base, key)?.get;
    const invoke = (target: object, args: readonly unknown[]) =>
      isWrapped ? this.#watchingCache(target, () => advised.call(fn, target, args)) : advised.call(fn, target, args);
    return this.#wrappers.of(advised, instance, fn, invoke);
  }

  /** Runs `step`, and puts the advice around whatever it has cached on the instance. */
  #watchingCache(instance: object, step: () => unknown): unknown {
    const { key } = this.advised.staticPart.method;
    const hasPlaceholder = () => Object.getOwnPropertyDescriptor(instance, key)?.get === this.descriptor.get;
    // `defineProperty` makes a new property permanent unless told otherwise, but leaves an existing one configurable.
    // A getter that reads the placeholder back has looked for a free name, and from now on finds one.
    if (hasPlaceholder()) this.#usesPlaceholder = !Reflect.deleteProperty(instance, key);
    else if (this.#usesPlaceholder && !Object.hasOwn(instance, key))
      Reflect.defineProperty(instance, key, this.descriptor);
    try {
      return step();
    } finally {
      if (hasPlaceholder()) Reflect.deleteProperty(instance, key);
      else if (Object.hasOwn(instance, key)) readvise(instance, [key]);
    }
  }
}

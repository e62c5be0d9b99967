import type { MemberName } from '../../meta/reflect/classes.js';
import { methodIn, type Method } from '../../meta/reflect/functions.js';
import type { Step } from '../advice/join-point.js';
import { ownWrapper, type AdvisedMethod } from './advised-method.js';

interface Wrapped {
  readonly fn: Method;
  readonly advised: AdvisedMethod;
  readonly wrapper: Method;
}

/** The wrappers of instances' own functions. The same function keeps the same one, or a listener could not be removed again. */
export class OwnWrappers {
  readonly #byInstance = new WeakMap<object, Map<MemberName, Wrapped>>();

  of(advised: AdvisedMethod, instance: object, fn: Method, invoke?: Step): Method {
    const { key } = advised.method;
    const wrappers = this.#byInstance.get(instance) ?? new Map<MemberName, Wrapped>();
    const known = wrappers.get(key);
    // A getter's setter may have been given the wrapper, as by `bean.method = bean.method`.
    if (known?.advised === advised && (known.fn === fn || known.wrapper === fn)) return known.wrapper;
    const wrapper = ownWrapper(advised, instance, fn, invoke);
    this.#byInstance.set(instance, wrappers.set(key, { fn, advised, wrapper }));
    return wrapper;
  }

  /** For an accessor of the instance's own that other code has put in a method's place. */
  overGetter(advised: AdvisedMethod, instance: object, member: PropertyDescriptor): PropertyDescriptor {
    const get = () => {
      const value: unknown = member.get?.call(instance);
      const fn = methodIn({ value });
      return fn ? this.of(advised, instance, fn) : value;
    };
    return { ...member, get };
  }
}

import type { MemberName } from '../../meta/reflect/classes.js';
import type { Method } from '../../meta/reflect/functions.js';
import { ownWrapper, type AdvisedMethod } from './advised-method.js';

interface Wrapped {
  readonly fn: Method;
  readonly advised: AdvisedMethod;
  readonly wrapper: Method;
}

/** The wrappers of instances' own functions. The same function keeps the same one, or a listener could not be removed again. */
export class OwnWrappers {
  readonly #byInstance = new WeakMap<object, Map<MemberName, Wrapped>>();

  of(advised: AdvisedMethod, instance: object, fn: Method): Method {
    const { key } = advised.staticPart.method;
    const wrappers = this.#byInstance.get(instance) ?? new Map<MemberName, Wrapped>();
    const known = wrappers.get(key);
    // A getter's setter may have been given the wrapper, as by `bean.method = bean.method`.
    if (known?.advised === advised && (known.fn === fn || known.wrapper === fn)) return known.wrapper;
    const wrapper = ownWrapper(advised, instance, fn);
    this.#byInstance.set(instance, wrappers.set(key, { fn, advised, wrapper }));
    return wrapper;
  }
}

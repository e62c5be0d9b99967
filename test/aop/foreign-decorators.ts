// What other people's decorators do to a method, applied by hand.

/** A logging or timing decorator. */
export function wrap(type, key) {
  const inner = type.prototype[key];
  type.prototype[key] = function (...args) {
    return inner.apply(this, args);
  };
}

function binder(read: (self: object, key, method) => unknown) {
  return (type, key) => {
    const method = type.prototype[key];
    Object.defineProperty(type.prototype, key, {
      configurable: true,
      get() {
        return this === type.prototype ? method : read(this, key, method);
      },
    });
  };
}

function cache(self, key, method, describe: (bound) => PropertyDescriptor) {
  const bound = method.bind(self);
  Object.defineProperty(self, key, describe(bound));
  return bound;
}

/** The ways in which `@autobind` and its kin are written. */
export const BINDERS = {
  'bound at each read': binder((self, _, method) => method.bind(self)),
  'cached as a value': binder((...args) => cache(...args, (value) => ({ value, configurable: true, writable: true }))),
  'cached with the default attributes': binder((...args) => cache(...args, (value) => ({ value }))),
  'cached as a getter': binder((...args) => cache(...args, (bound) => ({ get: () => bound, configurable: true }))),
  'cached unless the instance has it': binder((self, key, method) => {
    if (!Object.hasOwn(self, key)) cache(self, key, method, (value) => ({ value, configurable: true }));
    return self[key];
  }),
};

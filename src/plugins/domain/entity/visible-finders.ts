// Finders are answered by a missing hook, which `in` and `getOwnPropertyDescriptor` do not see. sinon, Vitest and
// node:test ask those before they stub a method, so a Proxy above every domain class says that the finders are there.
import type { Model } from '../model/model.js';
import { Stateful } from '../model/state.js';
import { looksLikeFinder, parseFinder } from '../query/finder-grammar.js';
import { persistedModels } from '../store/registry.js';

function hasFinder(model: Model, name: string): boolean {
  try {
    return looksLikeFinder(model, name) && Boolean(parseFinder(model, name));
  } catch {
    return false;
  }
}

/** A Proxy is not told which class is asked, so a finder of any class counts. */
function isFinder(name: string | symbol): name is string {
  return (
    typeof name === 'string' &&
    /^(find|count|list)/.test(name) &&
    persistedModels().some((model) => hasFinder(model, name))
  );
}

export function makeFindersVisible(): void {
  const handler: ProxyHandler<object> = {
    has: (above, name) => name in above || isFinder(name),
    getOwnPropertyDescriptor(above, name) {
      if (!isFinder(name)) return undefined;
      function value(this: object, ...args: unknown[]): unknown {
        return Reflect.apply(Reflect.get(above, name, this), this, args);
      }
      return { value, writable: true, enumerable: false, configurable: true };
    },
  };
  // Every `instanceof` reads this member of the class, and would be slowed by the Proxy.
  Object.defineProperty(Stateful, Symbol.hasInstance, { value: Function.prototype[Symbol.hasInstance] });
  Object.setPrototypeOf(Stateful, new Proxy(Object.create(Function.prototype), handler));
}

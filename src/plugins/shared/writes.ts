// Lets a cache learn that the code under it changes something, where no transaction shows that.
import { ContextKey } from '../../support/async-context.js';

const listeners = new ContextKey<readonly (() => void)[]>();

export function watchWrites<T>(listener: () => void, work: () => T): T {
  return listeners.run([...(listeners.getStore() ?? []), listener], work);
}

export function announceWrite(): void {
  listeners.getStore()?.forEach((listener) => listener());
}

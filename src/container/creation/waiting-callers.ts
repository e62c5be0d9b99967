// A lazy singleton starts outside the async context of whoever asked for it. This lets its code find those callers.
import { AsyncLocalStorage } from 'node:async_hooks';
import type { CreationTask } from './task.js';

/** Made on first use, since an AsyncLocalStorage slows every promise of a process that had none. */
let starting: AsyncLocalStorage<CreationTask> | undefined;

export function asStartOf<T>(task: CreationTask, code: () => T): T {
  return starting && task.bean.definition.lazy ? starting.run(task, code) : code();
}

/**
 * In the factory or init hook of a lazy bean: calls `read` in the async context of each caller that awaits that bean.
 * A plugin can so tell that the bean is about to wait for something which such a caller holds.
 */
export function inWaitingCallers<T>(read: () => T): T[] {
  const own = (starting ??= new AsyncLocalStorage()).getStore();
  if (!own) return [];
  const tasks = new Set([own]);
  for (const task of tasks) for (const waiter of task.waiters ?? []) tasks.add(waiter);
  return [...tasks].flatMap((task) => task.callers ?? []).map((caller) => caller.runInAsyncScope(read));
}

// Follows an app's look-ups of request beans, and tells each to the loads that it was made for.
import type { App, JoinPoint } from '../../../index.js';
import { requestBeansOf, type ActiveRequest, type RequestBeans } from '../../../internal.js';
import { allEnclosing } from '../context.js';
import type { CacheableOptions } from '../types.js';
import { Load } from './load.js';

export const NO_BEANS: readonly string[] = [];

export class LookUps {
  readonly beans: RequestBeans;
  /** How many loads are under way. At 0, no look-up needs to search its async context. */
  loads = 0;
  /** What the latest `runKey` has read. It is not returned, since a hit has no use for it. */
  readByLastKey = NO_BEANS;
  /** Set while a `key` function runs. */
  #readByKey: readonly string[] | undefined;

  constructor(readonly app: App) {
    this.beans = requestBeansOf(app);
    this.beans.observe((bean, request) => this.note(bean, request, false));
  }

  runKey(key: NonNullable<CacheableOptions['key']>, { target, args }: JoinPoint): unknown {
    const outer = this.#readByKey;
    this.#readByKey = NO_BEANS;
    try {
      return Reflect.apply(key, target, args);
    } finally {
      this.readByLastKey = this.#readByKey;
      this.#readByKey = outer && [...outer, ...this.#readByKey];
    }
  }

  /** @param isAbsent Whether all that the caller has learnt is that it does not have the bean. */
  note(bean: string, request: ActiveRequest | undefined, isAbsent: boolean): void {
    if (this.#readByKey !== undefined) this.#readByKey = [...this.#readByKey, bean];
    if (this.loads > 0) this.#tellLoads(bean, request, isAbsent);
  }

  #tellLoads(bean: string, request: ActiveRequest | undefined, isAbsent: boolean): void {
    let isSharedOnPurpose = false;
    for (const load of allEnclosing(Load)) {
      const { caller } = load;
      // A request that the load has opened holds only what the load gave it.
      if (load.hasEnded || caller.lookUps !== this || caller.request !== request) continue;
      // The loads further out do not see the reads of a hit either.
      isSharedOnPurpose ||= caller.isSharedOnPurpose;
      load.noteRead(bean, isAbsent, isSharedOnPurpose);
    }
  }
}

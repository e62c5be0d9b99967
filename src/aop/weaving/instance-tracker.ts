// The instances that later advice and metaclass changes can be applied to. Every singleton is held until `close`.
// Prototype and request instances are held weakly, and only the first few of each class: tracking all would slow `get`.
import type { Class, MemberName } from '../../meta/reflect/classes.js';
import { enforced } from '../../meta/members/shadows.js';
import type { Shadow } from '../pointcut/facts.js';
import type { WovenBean } from './woven-bean.js';

/** A bean as far as advice is concerned. The app makes one such object for each bean, and passes it every time. */
export interface Advisable {
  readonly name: string;
  readonly aliases: readonly string[];
  /** The declared class; a factory may have none. */
  readonly type: Class | undefined;
  /** Whether there is one instance, which may be held until `close`. */
  readonly singleton: boolean;
}

export interface TrackedInstance {
  readonly bean: Advisable;
  woven: WovenBean;
  /** The own functions that it was built with, and those that were put over a method while that had no advice. */
  fields: readonly MemberName[];
  /** The functions that were put over a method while it had advice. If they call it, they meet that. */
  overAdvised?: WeakSet<object>;
}

const MOST_TRACKED_DURING_BOOT = 10_000;
const MOST_TRACKED = 100;

export class InstanceTracker {
  readonly #singletons = new Map<object, TrackedInstance>();
  readonly #shortLived = new WeakMap<object, TrackedInstance>();
  #most = MOST_TRACKED_DURING_BOOT;

  singleton(instance: object): TrackedInstance | undefined {
    return this.#singletons.get(instance);
  }

  get(instance: object): TrackedInstance | undefined {
    return this.#singletons.get(instance) ?? this.#shortLived.get(instance);
  }

  trackFewer(): void {
    this.#most = MOST_TRACKED;
  }

  hasRoom({ shortLived }: WovenBean): boolean {
    return shortLived.tracked.length < this.#most;
  }

  add(instance: object, tracked: TrackedInstance): TrackedInstance {
    if (tracked.bean.singleton) this.#singletons.set(instance, tracked);
    else {
      this.#shortLived.set(instance, tracked);
      tracked.woven.shortLived.tracked.push(new WeakRef(instance));
    }
    return tracked;
  }

  noteUntracked({ shortLived }: WovenBean, isWoven: boolean): void {
    shortLived.hasUntracked = true;
    shortLived.hasUnwoven ||= !isWoven;
  }

  /** The methods on which untracked instances may miss new advice. An enforced one is wrapped from the start. */
  mayBeMissed({ shortLived, methods, table }: WovenBean): readonly Shadow[] {
    const exposed = shortLived.hasUnwoven ? methods : shortLived.hasUntracked ? table.own : [];
    return exposed.filter((method) => enforced(method).length === 0);
  }

  /** The tracked instances of these woven beans that are still alive. */
  of(beans: ReadonlySet<WovenBean>): [object, TrackedInstance][] {
    const found = [...this.#singletons].filter(([, { woven }]) => beans.has(woven));
    for (const woven of beans) {
      for (const instance of woven.shortLived.tracked.map((ref) => ref.deref())) {
        const tracked = instance && this.get(instance);
        if (tracked?.woven === woven && !tracked.bean.singleton) found.push([instance!, tracked]);
      }
    }
    return found;
  }

  singletons(): [object, TrackedInstance][] {
    return [...this.#singletons];
  }

  releaseSingletons(): void {
    this.#singletons.clear();
  }
}

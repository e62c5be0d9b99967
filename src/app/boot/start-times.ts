// How long each bean took to start, and which chain of them the boot had to wait for longest.
import { performance } from 'node:perf_hooks';
import type { Container } from '../../container/container.js';
import type { Definition } from '../../container/definition/definition.js';
import { isNativePromise } from '../../support/promises.js';
import type { App } from '../types.js';
import { RunningApp } from './running-app.js';

export interface StartTime {
  readonly name: string;
  /** In its own constructor, factory and init hooks, without the wait for its dependencies. */
  readonly ms: number;
}

interface Timed {
  readonly name: string;
  ms: number;
  /** Several, if the bean is decorated. */
  readonly definitions: Set<Definition>;
}

/** Times the beans that start from now on, until `stop()`. Only an app that asks for it pays for it. */
export class StartTimes {
  readonly #container: Container;
  /** By name, in the order in which they ended. */
  readonly #timed = new Map<string, Timed>();
  /** The time of the steps that have run inside the current one, as by `app.get()`. */
  #nested = 0;
  #chain: readonly StartTime[] | undefined;
  #isStopped = false;
  readonly stop: () => void;

  constructor(app: App) {
    const { scheduler } = (this.#container = RunningApp.contextOf(app).container);
    const { around } = scheduler;
    scheduler.around = (bean, code) => this.#time(bean, around ? () => around(bean, code) : code);
    this.stop = () => {
      scheduler.around = around;
      this.#isStopped = true;
    };
  }

  #time<T>(bean: Definition, code: () => T): T {
    const [outer, started] = [this.#nested, performance.now()];
    this.#nested = 0;
    let result: T;
    try {
      result = code();
    } finally {
      const took = performance.now() - started;
      this.#add(bean, took - this.#nested);
      this.#nested = outer + took;
    }
    // Nobody waits for a value that is a promise.
    if (bean.source.form !== 'value' && isNativePromise(result)) {
      const since = performance.now();
      const end = () => this.#add(bean, performance.now() - since);
      result.then(end, end);
    }
    return result;
  }

  #add(bean: Definition, ms: number): void {
    if (this.#isStopped) return;
    const timed = this.#timed.get(bean.name) ?? { name: bean.name, ms: 0, definitions: new Set() };
    // The instances of a prototype start side by side, so the slowest step stands for all.
    timed.ms = bean.singleton ? timed.ms + ms : Math.max(timed.ms, ms);
    timed.definitions.add(bean);
    this.#timed.delete(bean.name);
    this.#timed.set(bean.name, timed);
  }

  /** Each bean needs the one before it, and no other such chain took longer. */
  slowestChain(): readonly StartTime[] {
    if (this.#chain) return this.#chain;
    type Link = StartTime & { readonly total: number; readonly before: Link | undefined };
    const slower = (a: Link | undefined, b: Link | undefined) => (!a || (b && b.total >= a.total) ? b : a);
    const links = new Map<string, Link>();
    let last: Link | undefined;
    // A dependency has ended before its user, unless they are in a cycle, which this order so cuts.
    for (const { name, ms, definitions } of this.#timed.values()) {
      const needed = [...definitions].flatMap((bean) => this.#container.dependenciesOf(bean));
      const before = needed.map((bean) => links.get(bean.name)).reduce(slower, undefined);
      links.set(name, { name, ms, total: ms + (before?.total ?? 0), before });
      last = slower(last, links.get(name));
    }
    const chain: StartTime[] = [];
    for (let link = last; link; link = link.before) chain.push({ name: link.name, ms: link.ms });
    chain.reverse();
    if (this.#isStopped) this.#chain = chain;
    return chain;
  }
}

import type { AsyncResource } from 'node:async_hooks';
import type { HeddleError } from '../../errors/heddle-error.js';
import { NONE, type Bean, type FieldLink, type Holder, type Hooks } from '../definition/bean.js';
import type { Lifetime } from '../scope/lifetime.js';
import type { RequestScope } from '../scope/request-scope.js';

/**
 * `due`: can take its next step. `waiting`: for other builds. `executing`: its own code is on the call stack.
 * `awaiting`: for its own promise.
 */
export type BuildState = 'due' | 'waiting' | 'executing' | 'awaiting' | 'ready' | 'failed';

/** Where an instance is built: whose it is, and the async context that its code runs in. */
export interface Setting {
  readonly request: RequestScope | undefined;
  readonly lifetime: Lifetime;
  readonly context: AsyncResource;
}

/** A field and what it gets; nothing for a request bean that is read live. */
export type Wire = readonly [link: FieldLink, source: Holder | undefined];

/** One instance on its way to being ready. */
export class Build implements Holder {
  state: BuildState = 'due';
  instance: unknown;
  constructed = false;
  error: HeddleError | undefined;

  args: readonly Holder[] | undefined;
  /** Those not yet set; nothing until the instance has been looked at. */
  wires: readonly Wire[] | undefined;
  hooks: Hooks | undefined;

  /** The unfinished builds that it waits for. An aspect is only `preferred` first, and gives way in a cycle. */
  needs: Map<Build, 'required' | 'preferred'> | undefined;
  waiters: Build[] | undefined;
  /** The members of the cycle that it was last found in. */
  cycle: readonly Build[] | undefined;
  /** The same, once that cycle waits for nothing outside itself. */
  knot: readonly Build[] | undefined;
  /** How many unfinished builds lie beneath its arguments: in a cycle, the lower start first. */
  rank = 0;

  #onSettled: (() => void)[] | undefined;

  constructor(
    readonly bean: Bean,
    /** The build that first needed this one. */
    readonly parent: Build | undefined,
    readonly setting: Setting,
    /** Whether whoever asked for it can wait. */
    readonly patient: boolean,
  ) {}

  get settled(): boolean {
    return this.state === 'ready' || this.state === 'failed';
  }

  /** Resolves when it is ready or has failed. */
  whenSettled(): Promise<void> {
    return new Promise((resolve) => (this.settled ? resolve() : (this.#onSettled ??= []).push(resolve)));
  }

  settle(state: 'ready' | 'failed'): void {
    this.state = state;
    this.needs = this.waiters = this.cycle = this.knot = undefined;
    if (state === 'ready') this.bean.unreadyBuilds--;
    this.setting.lifetime.buildEnded();
    for (const resolve of this.#onSettled ?? NONE) resolve();
  }

  waitFor(other: Build, how: 'required' | 'preferred'): void {
    this.needs ??= new Map();
    if (!this.needs.has(other)) (other.waiters ??= []).push(this);
    if (this.needs.get(other) !== 'required') this.needs.set(other, how);
  }

  blockers(): readonly Build[] {
    return this.state === 'waiting' && this.needs ? [...this.needs.keys()] : NONE;
  }

  /** Whether it is needed, by way of prototypes alone, for another of its own kind. */
  repeatsPrototype(): boolean {
    if (this.bean.scope !== 'prototype' || this.bean.form === 'borrowed') return false;
    for (let above = this.parent; above?.bean.scope === 'prototype'; above = above.parent) {
      if (above.bean === this.bean) return true;
    }
    return false;
  }

  /** This build and those that led to it, outermost first. */
  chain(): Build[] {
    const chain: Build[] = [this];
    for (let above = this.parent; above; above = above.parent) chain.push(above);
    return chain.reverse();
  }

  path(): string[] {
    // A borrowed bean and the definition that it borrows from share a name.
    return this.chain().flatMap(({ bean, parent }) =>
      parent?.bean.form === 'borrowed' && parent.bean.name === bean.name ? NONE : bean.name,
    );
  }
}

export function exists(holder: Holder): boolean {
  return !(holder instanceof Build) || holder.constructed;
}

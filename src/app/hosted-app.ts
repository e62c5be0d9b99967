// Boots an app inside a host, which goes on making its own objects meanwhile. See boot/host.ts.
import { rowAtGate } from '../aop/advice/guards.js';
import { isAnnotatedClass } from '../aop/weaving/class-weaver.js';
import { sharedClasses } from '../aop/weaving/shared-classes.js';
import type { Scope } from '../container/definition/definition.js';
import { closeFailed } from '../container/scope/lifetime.js';
import { HeddleError } from '../errors/heddle-error.js';
import { isNativeClass } from '../meta/members/class-members.js';
import { kindOf } from '../meta/metadata/stereotypes.js';
import {
  classOf,
  isClass,
  lineage,
  nameOf,
  nameOfMember,
  type Class,
  type MemberName,
} from '../meta/reflect/classes.js';
import { isAsync } from '../meta/reflect/functions.js';
import { addOpenApp, callAgain, mayGate, type Gate, type GateHost, type GateKeeper } from '../meta/weaving-support.js';
import { attempt } from '../support/faults.js';
import { AppContext } from './boot/context.js';
import { readDefinitions, runReady } from './boot/phases.js';
import { boot } from './create-app.js';
import { bootFailed } from './errors.js';
import type { App, AppConfig } from './types.js';

export { classOf, isAnnotatedClass };

export function canWeave(type: unknown): type is Class {
  return isClass(type) && mayGate(type) && !isNativeClass(type) && !isAspect(type);
}

export function isAspect(type: unknown): type is Class {
  return isClass(type) && kindOf(type) === 'aspect';
}

export interface OwnBean {
  readonly name: string;
  readonly scope: Scope;
  readonly lazy: boolean;
}

/** The beans that a host may keep, known before the boot. What is wrong with the config is left for the boot to report. */
export async function ownBeansOf(config: AppConfig): Promise<OwnBean[]> {
  const context = new AppContext(config, () => {});
  try {
    await readDefinitions(context);
    return context.registry.definitions
      .filter(({ role, source }) => role !== 'built-in' && !source.computedAtEachUse)
      .flatMap(({ name, aliases, scope, lazy }) => [name, ...aliases].map((each) => ({ name: each, scope, lazy })));
  } finally {
    await context.close();
  }
}

type Calls = Map<Class, Set<MemberName>>;

function note(calls: Calls, type: Class, key: MemberName): void {
  calls.set(type, (calls.get(type) ?? new Set<MemberName>()).add(key));
}

/** Stands at the gates from when the host starts making objects until their classes have advice. */
class Hold implements GateHost {
  /** The calls that it has put off or refused. */
  readonly held: Calls = new Map();
  readonly release = addOpenApp(this);
  #settle!: (hasBooted: boolean) => void;
  readonly #ended = new Promise<boolean>((resolve) => (this.#settle = resolve));

  /** The waiting calls go on, or are refused. */
  end(hasBooted: boolean): void {
    this.release();
    this.#settle(hasBooted);
  }

  adopting(gate: Gate, receiver: object): GateKeeper | undefined {
    if (gate.annotations.length === 0) return undefined;
    const mayWait = isAsync(gate.fn);
    if (!mayWait && !gate.annotations.some(({ isGuard }) => isGuard)) return undefined;
    const type = isClass(receiver) ? receiver : classOf(receiver);
    for (const each of type ? lineage(type) : []) note(this.held, each, gate.key);
    const refuse = () => {
      throw calledTooEarly(type, gate.key, 'did not run: it was called before its app had booted');
    };
    if (!mayWait) return { guardsAt: () => refuse };
    const wait = async (target: object, args: readonly unknown[]) =>
      (await this.#ended) ? callAgain(gate, target, args) : refuse();
    return { guardsAt: () => wait };
  }

  constructing(): undefined {
    return undefined;
  }

  detachedFrom(): never[] {
    return [];
  }

  noteUnknown(): boolean {
    return false;
  }
}

/** It is made before the host makes any object. `boot` or `abandon` must follow. */
export class HostedApp {
  readonly #hold = new Hold();
  /** Until the classes are woven. */
  #early: EarlyCalls | undefined = new EarlyCalls();
  #context!: AppContext;
  #isWoven = false;
  #isReady = false;

  /**
   * Takes on classes before anything can call their instances.
   *
   * @param ordered Those whose methods the host finds in their order.
   */
  cover(types: readonly Class[], ordered: readonly Class[] = []): void {
    this.#early?.watch(types, ordered);
    const weaver = this.#isWoven ? this.#context.weaving.weaver : undefined;
    if (weaver && !weaver.advice.closed) weaver.addClasses(types);
  }

  /** Runs all phases but `ready`. */
  async boot(config: AppConfig): Promise<void> {
    let hasBooted = false;
    try {
      const context = (this.#context = new AppContext(config));
      context.onWoven = () => {
        this.#hold.release();
        this.#isWoven = true;
        const early = this.#early!;
        // The host has gone on meanwhile.
        attempt(context.faults, () => context.weaving.weaver.addClasses(context.host!.classes()));
        this.#early = undefined;
        context.addFaults(early.end(context, this.#hold.held));
      };
      await boot(context);
      hasBooted = true;
    } finally {
      this.#release(hasBooted);
    }
  }

  abandon(): void {
    this.#release(false);
  }

  #release(hasBooted: boolean): void {
    this.#early?.stop();
    this.#early = undefined;
    this.#hold.end(hasBooted);
  }

  get app(): App {
    return this.#context.app;
  }

  claim(instance: object): void {
    if (this.#isWoven) this.#context.weaving.weaver.claim(instance);
  }

  async ready(): Promise<void> {
    const context = this.#context;
    if (this.#isReady) return;
    this.#isReady = true;
    await runReady(context);
    if (context.faults.length === 0) return;
    await this.app.close().catch((error: HeddleError) => context.addFaults([error]));
    throw bootFailed(context.faults, context.registry.all);
  }

  /** Stops what `ready` has started, ahead of `close`. */
  async stop(): Promise<void> {
    const faults = await this.#context.stops.close();
    if (faults.length > 0) this.#context.warn(closeFailed('The app', faults));
  }
}

/** Which methods a pointcut guards is known only after the boot, so the calls before then are judged afterwards. */
class EarlyCalls {
  readonly #stops: (() => void)[] = [];
  readonly #called: Calls = new Map();

  watch(types: readonly Class[], ordered: readonly Class[]): void {
    this.#stops.push(sharedClasses.watch(types, ordered, (type, key) => note(this.#called, type, key)));
  }

  stop(): void {
    for (const stop of this.#stops.splice(0)) stop();
  }

  end({ weaving }: AppContext, held: Calls): HeddleError[] {
    this.stop();
    return [...this.#called].flatMap(([type, keys]) =>
      weaving.weaver.table
        .of(type, undefined)
        .filter(
          (row) => keys.has(row.method.key) && !held.get(type)?.has(row.method.key) && rowAtGate(row).guards.length > 0,
        )
        .map(({ method }) => calledTooEarly(type, method.key, 'is guarded, but ran before its app had booted')),
    );
  }
}

function calledTooEarly(type: Class | undefined, key: MemberName, what: string): HeddleError {
  return new HeddleError('CANNOT_WEAVE', `${type ? `${nameOf(type)}.` : ''}${nameOfMember(key)} ${what}.`, {
    hint: "Move the call to onModuleInit, or have the caller inject 'heddleApp', so that it is made after the boot.",
  });
}

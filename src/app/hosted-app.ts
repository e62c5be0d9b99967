// Boots an app inside a host, which goes on making its own objects meanwhile. See boot/host.ts.
import { rowAtGate } from '../aop/advice/guards.js';
import { sharedClasses } from '../aop/weaving/shared-classes.js';
import type { Scope } from '../container/definition/definition.js';
import { closeFailed } from '../container/scope/lifetime.js';
import { HeddleError } from '../errors/heddle-error.js';
import { isNativeClass } from '../meta/members/class-members.js';
import { kindOf } from '../meta/metadata/stereotypes.js';
import { classOf, isClass, nameOf, nameOfMember, type Class, type MemberName } from '../meta/reflect/classes.js';
import { isAsync } from '../meta/reflect/functions.js';
import { addOpenApp, callAgain, mayGate, type Gate, type GateHost, type GateKeeper } from '../meta/weaving-support.js';
import { AppContext } from './boot/context.js';
import { readDefinitions, runReady } from './boot/phases.js';
import { boot, warnOnce } from './create-app.js';
import { bootFailed } from './errors.js';
import type { App, AppConfig } from './types.js';

export { classOf };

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

/** Stands at the gates from when the host starts making objects until their classes have advice. */
export class Hold implements GateHost {
  /** The names of the methods whose gates it has answered for. */
  readonly held = new Set<MemberName>();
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
    this.held.add(gate.key);
    const refuse = () => {
      throw calledTooEarly(classOf(receiver), gate.key, 'did not run: it was called before its app had booted');
    };
    if (!isAsync(gate.fn))
      return gate.annotations.some(({ isGuard }) => isGuard) ? { guardsAt: () => refuse } : undefined;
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

export class HostedApp {
  readonly #context: AppContext;
  #isReady = false;

  private constructor(context: AppContext) {
    this.#context = context;
  }

  /**
   * Runs all phases but `ready`.
   *
   * @param ordered The classes whose methods the host finds in their order.
   */
  static async boot(config: AppConfig, hold: Hold, ordered: readonly Class[]): Promise<HostedApp> {
    const context = new AppContext(config, warnOnce());
    const calls = new EarlyCalls(context.host!.classes(), ordered);
    context.onWoven = () => {
      hold.release();
      context.addFaults(calls.end(context, hold.held));
    };
    try {
      return new HostedApp(await boot(context));
    } finally {
      calls.stop();
    }
  }

  get app(): App {
    return this.#context.app;
  }

  /** Weaves the classes that the host has come to know since the boot. */
  weaveNewClasses(): void {
    this.#context.weaving.weaver.addClasses(this.#context.host!.classes());
  }

  claim(instance: object): void {
    this.#context.weaving.weaver.claim(instance);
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
  readonly stop: () => void;
  readonly #called = new Map<Class, Set<MemberName>>();

  constructor(types: readonly Class[], ordered: readonly Class[]) {
    this.stop = sharedClasses.watch(types, ordered, (type, key) =>
      this.#called.set(type, (this.#called.get(type) ?? new Set<MemberName>()).add(key)),
    );
  }

  end({ weaving }: AppContext, held: ReadonlySet<MemberName>): HeddleError[] {
    this.stop();
    return [...this.#called].flatMap(([type, keys]) =>
      weaving.weaver.table
        .of(type, undefined)
        .filter((row) => keys.has(row.method.key) && !held.has(row.method.key) && rowAtGate(row).guards.length > 0)
        .map(({ method }) => calledTooEarly(type, method.key, 'is guarded, but ran before its app had booted')),
    );
  }
}

function calledTooEarly(type: Class | undefined, key: MemberName, what: string): HeddleError {
  return new HeddleError('CANNOT_WEAVE', `${type ? `${nameOf(type)}.` : ''}${nameOfMember(key)} ${what}.`, {
    hint: "Move the call to onModuleInit, or have the caller inject 'heddleApp', so that it is made after the boot.",
  });
}

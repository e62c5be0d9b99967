import { NONE, type Bean, type Origin } from '../../container/definition/bean.js';
import { checkGraph } from '../../container/definition/graph-checks.js';
import { Container } from '../../container/container.js';
import { defineValue } from '../../container/definition/read.js';
import { dryRun, type DryRun } from '../../container/creation/dry-run.js';
import { ungather } from '../../container/errors.js';
import { InversifyBridge } from '../../container/inversify/bridge.js';
import { Lifetime } from '../../container/scope/lifetime.js';
import { Registry } from '../../container/definition/registry.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { invalid } from '../../errors/options.js';
import { trackedMetaClass } from '../../meta/metaclass/meta-class.js';
import { isClassSyntax, isThenable, type Class } from '../../meta/reflect/classes.js';
import { Advising } from './weaving-adapter.js';
import { RunningApp } from './running-app.js';
import { checkStep, runStep, stepName } from './bootstrap-steps.js';
import { readConfig, type Config, type Entry } from '../config/read.js';
import { closedBefore, stepFailed } from '../errors.js';
import { register } from './register.js';
import { Scanner } from '../scan/scanner.js';
import type { App } from '../types.js';

const BUILT_IN: Origin = { where: 'the app itself', layer: -1, plugin: undefined };

/** The parts of one app, and the steps of its boot. Each step adds what it finds wrong to `faults`. */
export class Assembly {
  readonly faults: HeddleError[] = [];
  readonly config: Config;
  readonly registry = new Registry(this.faults);
  readonly advising: Advising;
  readonly container: Container;
  readonly bridge: InversifyBridge;
  readonly scanner: Scanner;
  readonly changes = trackedMetaClass();
  readonly app: App;
  domainClasses: readonly Class<object>[] = NONE;
  /** The layer whose step is running, and after the boot the app's own. */
  activeLayer: number;
  readonly #cleanUps: Lifetime;
  readonly #lastSteps: Lifetime;
  /** Bindings are made known to the weaver only once it has read the advice. */
  #linked = false;
  #closing = false;

  constructor(written: unknown, warn: (warning: HeddleError) => void) {
    const config = (this.config = readConfig(written, this.faults));
    this.activeLayer = config.layers.length - 1;
    this.advising = new Advising(warn);
    this.container = this.advising.container = new Container(
      this.registry,
      this.advising,
      config.settings,
      config.timeouts,
    );
    this.bridge = new InversifyBridge(this.container, (bean) => this.advising.weaver.declare(bean, false));
    this.scanner = new Scanner(this.advising.packages, config.timeouts, this.faults);
    this.#cleanUps = new Lifetime(config.timeouts);
    this.#lastSteps = new Lifetime(config.timeouts);
    this.#lastSteps.add({ step: 'Undoing the metaclass changes', path: NONE, run: () => this.changes.undoAll() });
    this.#lastSteps.add({ step: 'Taking off the advice', path: NONE, run: () => this.advising.weaver.close() });
    this.app = new RunningApp(this);
  }

  /** Whether all definitions were read. If not, what seems to be missing may not be. */
  get linked(): boolean {
    return this.#linked;
  }

  /** Everything up to the first instance: definitions, pointcuts and `enhance`. */
  async define(): Promise<void> {
    const { faults, config, advising } = this;
    const self = defineValue('heddleApp', this.app, BUILT_IN);
    self.type = undefined;
    this.registry.add(self);
    this.domainClasses = Object.freeze(await register(config, this));
    for (const entry of this.entries('bootstrap')) faults.push(...checkStep(entry));
    if (this.scanner.incomplete) return;

    await this.bridge.link();
    this.container.link(faults);
    advising.link(config.layers, faults);
    this.bridge.definitions();
    this.#linked = true;
    for (const entry of this.entries('enhance')) this.#enhance(entry);
    this.activeLayer = config.layers.length - 1;
    this.#add(advising.weaver.checkDeclared());
  }

  /** Starts each plugin's singletons, then the app's, and stops at the first layer that fails. */
  async startSingletons(): Promise<void> {
    const eager = this.eagerSingletons();
    for (const { index } of this.config.layers) {
      this.#add(await this.container.start(eager.filter((bean) => bean.origin.layer === index)));
      if (this.faults.length > 0) return;
    }
  }

  async bootstrap(): Promise<void> {
    const parts = {
      app: this.app,
      container: this.container,
      timeouts: this.config.timeouts,
      cleanUps: this.#cleanUps,
      warn: this.advising.warn,
    };
    for (const entry of this.entries('bootstrap')) {
      this.activeLayer = entry.origin.layer;
      try {
        if (this.#closing) throw closedBefore(stepName(entry));
        await runStep(entry, parts);
      } catch (cause) {
        this.#add(ungather(stepFailed('BOOTSTRAP_FAILED', stepName(entry), cause)));
        break;
      }
    }
    this.activeLayer = this.config.layers.length - 1;
    // The step that was running when the app closed left its clean-up afterwards.
    if (this.#closing) this.#add(await this.#cleanUps.close());
  }

  checkAdvice(): void {
    this.#add(this.advising.weaver.finishBoot());
  }

  /** Constructs these classes without starting them, for the faults in their fields. */
  dryRun(beans: readonly Bean[]): DryRun {
    const run = dryRun(beans, this.container.instances);
    this.#add(run.faults);
    this.#add(checkGraph(this.registry.beans));
    return run;
  }

  eagerSingletons(): Bean[] {
    return this.registry.beans.filter((bean) => bean.singleton && !bean.lazy && !bean.ready);
  }

  entries(option: 'enhance' | 'bootstrap'): Entry[] {
    return this.config.layers.flatMap((layer) => layer.list(option));
  }

  /** The boot in reverse. Gives what failed on the way. */
  async close(): Promise<HeddleError[]> {
    this.#closing = true;
    const cleanUps = await this.#cleanUps.close();
    this.bridge.flush();
    return [
      ...cleanUps,
      ...(await this.container.close()),
      ...(await this.bridge.close(this.config.timeouts)),
      ...(await this.#lastSteps.close()),
    ];
  }

  #enhance(entry: Entry): void {
    const { value: enhance, origin } = entry;
    if (typeof enhance !== 'function' || isClassSyntax(enhance)) {
      return void this.faults.push(invalid(origin.where, 'a function', enhance));
    }
    this.activeLayer = origin.layer;
    try {
      const result: unknown = enhance(this.app);
      if (!isThenable(result)) return;
      // The boot fails for this, so its outcome matters no more.
      Promise.resolve(result).catch(() => {});
      throw new HeddleError('INVALID_CONFIG', `${stepName(entry)} returned a promise.`, {
        hint: 'An "enhance" function is synchronous and does no I/O; move such work to "bootstrap".',
      });
    } catch (cause) {
      this.faults.push(stepFailed('ENHANCE_FAILED', stepName(entry), cause));
    }
  }

  /** One at a time, since there may be more than a call can take. */
  #add(faults: readonly HeddleError[]): void {
    for (const fault of faults) this.faults.push(fault);
  }
}

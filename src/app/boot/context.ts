import { Container } from '../../container/container.js';
import { Conditions } from '../../container/definition/conditions.js';
import { NONE, type Definition } from '../../container/definition/definition.js';
import { DefinitionReader } from '../../container/definition/read.js';
import { Registry } from '../../container/definition/registry.js';
import { InversifyBridge } from '../../container/inversify/bridge.js';
import { Lifetime } from '../../container/scope/lifetime.js';
import { HeddleError, ungather } from '../../errors/heddle-error.js';
import { about, subjectsOf } from '../../errors/subjects.js';
import { trackedMetaClass } from '../../meta/metaclass/meta-class.js';
import type { Class } from '../../meta/reflect/classes.js';
import { LOGGER, warn, type AppLogger } from '../../support/reports.js';
import { readConfig, type Config, type Entry, type ListOption } from '../config/read.js';
import type { Scanner } from '../scan/scanner.js';
import type { App } from '../types.js';
import { ActiveSource } from './active-source.js';
import { BeanDecorators } from './decorate.js';
import { Constructions } from './constructions.js';
import { hostIn, type Host } from './host.js';
import { StrayCalls } from './stray-calls.js';
import { WeavingAdapter } from './weaving-adapter.js';

/** The parts of one app. The phases of the boot work on them, and add what they find wrong to `faults`. */
export class AppContext {
  readonly faults: HeddleError[] = [];
  readonly config: Config;
  readonly registry = new Registry(this.faults);
  readonly conditions = new Conditions(this.registry, this.faults);
  readonly decorators = new BeanDecorators(this);
  readonly host: Host | undefined;
  /** Called as soon as the classes have their advice. */
  onWoven: (() => void) | undefined;
  readonly weaving: WeavingAdapter;
  readonly strayCalls: StrayCalls;
  /** Set once the advice is linked, from when gates ask this app. */
  leaveOpenApps: (() => void) | undefined;
  readonly container: Container;
  readonly bridge: InversifyBridge;
  readonly reader: DefinitionReader;
  /** Loaded at the first scan, so that an app without one does not pay for it. */
  scanner: Scanner | undefined;
  readonly changes = trackedMetaClass();
  /** What the bootstrap steps have left to be done at `close()`. */
  readonly cleanUps: Lifetime;
  /** The stop functions of the `ready` steps. */
  readonly stops: Lifetime;
  /** What users hold. The first phase makes it. */
  app!: App;
  domainClasses: readonly Class<object>[] = NONE;
  readonly activeSource: ActiveSource;
  /** Whether phases are still to run. */
  booting = true;
  isInspected = false;
  /** Known if the settings were loaded from sources, or for an inspection. */
  sourceOfSetting: ((path: readonly string[]) => string) | undefined;
  /** Whether all definitions have been read and linked. */
  linked = false;
  /** Whether `verify` runs on an app that has not started. */
  checksOnly = false;
  closing = false;
  readonly [LOGGER]: AppLogger | undefined;
  private readonly emit: (warning: HeddleError) => void;

  /** @param collect Takes the warnings of an app that is only looked at. Such an app writes nothing to its logger. */
  constructor(written: unknown, collect?: (warning: HeddleError) => void) {
    const { settings, timeouts, logger } = (this.config = readConfig(written, this.faults));
    this[LOGGER] = collect ? undefined : logger;
    const emit = (this.emit = collect ?? warnOnce(this));
    const constructions = new Constructions((type) => this.bridge.resolving(type));
    this.host = hostIn(written);
    this.weaving = new WeavingAdapter(this.warn, constructions, this.host);
    this.strayCalls = new StrayCalls(this.weaving.weaver, constructions, emit);
    this.container = this.weaving.container = new Container(this.registry, this.weaving, settings, timeouts);
    this.bridge = new InversifyBridge(this.container, {
      declare: (bean) => this.weaving.weaver.declare(bean, false),
      declareConstant: (name, value) => this.weaving.weaver.declareValue(name, value),
    });
    this.reader = new DefinitionReader(this.faults, this.bridge.classes);
    this.cleanUps = new Lifetime(timeouts);
    this.stops = new Lifetime(timeouts);
    this.activeSource = new ActiveSource(this.config.sources.length - 1);
    if (this.config.sources.length > 1) this.container.scheduler.around = this.activeSource.run;
  }

  /** Under `strict`, a warning that it covers is a fault for as long as the boot lasts. */
  readonly warn = (warning: HeddleError): void => {
    if (!this.booting || !this.config.strictCodes.includes(warning.code)) return this.emit(warning);
    const { code, summary, path, suggestions, hint } = warning;
    const details = [
      ...warning.details,
      `It is a fault under "strict"; to permit it, write strict: { allow: ['${code}'] }.`,
    ];
    this.faults.push(about(new HeddleError(code, summary, { path, details, suggestions, hint }), subjectsOf(warning)));
  };

  /** Every definition that was written, whether it makes a bean or not, and what the modules can build. */
  allDefinitions(): Definition[] {
    return this.registry.all.concat(this.bridge.definitions());
  }

  eagerSingletons(): Definition[] {
    return this.registry.definitions.filter(
      (bean) => bean.singleton && !bean.lazy && !this.container.stateOf(bean).ready,
    );
  }

  /** What all sources list under that option: the plugins' in boot order, then the app's. */
  entries(option: ListOption): Entry[] {
    return this.config.sources.flatMap((source) => source.list(option));
  }

  addFaults(faults: readonly HeddleError[]): void {
    // A loop, since a spread of very many arguments overflows the stack.
    for (const fault of faults.flatMap(ungather)) this.faults.push(fault);
  }

  /** The boot in reverse. Gives what failed on the way. */
  async close(): Promise<HeddleError[]> {
    this.closing = true;
    const { timeouts } = this.config;
    const last = new Lifetime(timeouts);
    last.add({ step: 'Undoing the metaclass changes', path: NONE, run: () => this.changes.undoAll() });
    last.add({
      step: 'Taking off the advice',
      path: NONE,
      run: () => {
        this.leaveOpenApps?.();
        this.weaving.weaver.close(this.container.lateRequests);
      },
    });
    const faults = [...(await this.stops.close()), ...(await this.container.drain()), ...(await this.cleanUps.close())];
    this.bridge.flush();
    return faults.concat(await this.container.close(), await this.bridge.close(timeouts), await last.close());
  }
}

function warnOnce(context: AppContext): (warning: HeddleError) => void {
  const nearMisses = new Set<string>();
  return (warning) => {
    // Each result of a factory is checked by itself, and would repeat the same warning.
    if (warning.code === 'NEAR_MISS' && nearMisses.size === nearMisses.add(warning.message).size) return;
    warn(context, warning);
  };
}

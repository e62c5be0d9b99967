// The boot, as one list of phases. Starting an app and inspecting it both run this list.
import { requestedCoverage } from '../../aop/coverage/variable.js';
import type { Definition } from '../../container/definition/definition.js';
import type { HeddleError } from '../../errors/heddle-error.js';
import { incompatibleCopyFaults } from '../../meta/metadata/other-copies.js';
import { addOpenApp } from '../../meta/weaving-support.js';
import { stepFailed } from '../errors.js';
import type { AppContext } from './context.js';
import { register } from './register.js';
import { introduce, readDeclarations, readPointcuts, verifyDependencies } from './declarations.js';
import { infoOf } from './running-app.js';
import { callSync, runAsyncSteps, runSyncSteps, stepName } from './steps.js';

/** How starting and inspecting differ. */
export interface BootMode {
  /** Whether factories, hooks and bootstrap steps run, for as long as there is no fault. */
  readonly starts: boolean;
  /** Takes the place of starting the singletons: constructs classes, for the faults in their fields. */
  construct(): Unstarted | Promise<Unstarted>;
  /** Gets a fault that the code which did not run might have mended. `doubt` says how. */
  mayBeFault(fault: HeddleError, doubt: string): void;
}

export interface Unstarted {
  /** A bean that a start would have built, and whose methods are unknown. */
  readonly unseen: Definition | undefined;
  /** The pointcuts that match nothing among the beans that a start builds. */
  readonly unmatched: readonly HeddleError[];
}

interface Boot {
  readonly mode: BootMode;
  /** Set if some singletons were not started. */
  unstarted?: Unstarted;
  bootstrapSkipped?: boolean;
}

type Work = (context: AppContext, boot: Boot) => unknown;

/** `always` starts nothing. `start` does, so `instead` takes its place in an inspection, and after any fault. */
const PHASES: Readonly<Record<string, { always?: Work; start?: Work; instead?: Work }>> = {
  settings: { always: (context, { mode }) => loadSettings(context, mode.starts) },
  register: { always: register },
  link: { always: link },
  enhance: { always: enhance, start: weaveClasses },
  singletons: { start: startSingletons, instead: async (_, boot) => (boot.unstarted = await boot.mode.construct()) },
  bootstrap: {
    start: (context) => runAsyncSteps(context, 'bootstrap', context.cleanUps),
    instead: (context, boot) => (boot.bootstrapSkipped = context.entries('bootstrap').length > 0),
  },
  verify: { always: verify },
  ready: { start: (context) => (context.host ? undefined : runReady(context)) },
};

/** Goes on past a fault, so that one boot finds all that it can. They gather in `context.faults`. */
export async function runPhases(context: AppContext, mode: BootMode): Promise<void> {
  const boot: Boot = { mode };
  context.isInspected = !mode.starts;
  const starts = () => mode.starts && context.faults.length === 0;
  const coverage = requestedCoverage
    ? (await import('../../aop/coverage/recorder.js')).recordCoverage(
        requestedCoverage,
        context.weaving.weaver,
        mode.starts,
      )
    : undefined;
  for (const { always, start, instead } of Object.values(PHASES)) {
    if (always) await always(context, boot);
    if (start && starts()) await start(context, boot);
    if (instead && !starts()) await instead(context, boot);
    context.activeSource.turn = undefined;
    // After a failed scan, beans would seem to be missing that are not.
    if (context.scanner?.incomplete) break;
  }
  context.booting = false;
  if (context.faults.length === 0) coverage?.listGuarded();
}

/** A host runs this phase itself, once its own objects have started. */
export async function runReady(context: AppContext): Promise<void> {
  await runAsyncSteps(context, 'ready', context.stops);
  context.activeSource.turn = undefined;
}

/** The first two phases alone, for a tool that needs only the settings and the definitions. */
export async function readDefinitions(context: AppContext): Promise<void> {
  await loadSettings(context, true);
  await register(context);
}

/** An inspection always loads them, to learn the source of each. */
async function loadSettings(context: AppContext, onlyIfUsed: boolean): Promise<void> {
  const { config } = context;
  if (onlyIfUsed && !config.settingsSchema && context.entries('settingsFrom').length === 0) return;
  const { faults, warnings, sourceOf } = await (await import('../settings/load.js')).loadSettings(config);
  context.addFaults(faults);
  warnings.forEach(context.warn);
  context.sourceOfSetting = sourceOf;
}

function link(context: AppContext): void {
  const { bridge, container, weaving, config, faults } = context;
  // By now the scan has loaded the app's libraries.
  context.addFaults(incompatibleCopyFaults());
  container.link(faults);
  readPointcuts(context);
  weaving.link(config.sources, context.domainClasses, [...(context.scanner?.exports.keys() ?? [])], faults);
  readDeclarations(context);
  // The weaver is told of inversify's bindings only now that it has read the advice.
  bridge.definitions();
  container.instantiator.observers = context.entries('onInstance').map((entry) => ({
    step: stepName(entry),
    run: (instance, bean) => callSync(entry, 'onInstance', [instance, infoOf(bean), context.app]),
  }));
  context.leaveOpenApps = addOpenApp(context.strayCalls);
  context.linked = true;
}

function enhance(context: AppContext): void {
  introduce(context);
  runSyncSteps(context, 'enhance', () => [context.app]);
  context.addFaults(context.weaving.weaver.gateDeclared());
}

function weaveClasses(context: AppContext): void {
  context.strayCalls.warnsOfUnknown = context.config.env !== 'test';
  context.addFaults(context.weaving.weaver.start());
  context.onWoven?.();
}

/** Each plugin's, then the app's. It stops after the first source in which one fails. */
async function startSingletons(context: AppContext): Promise<void> {
  const eager = context.eagerSingletons();
  for (const { index } of context.config.sources) {
    context.activeSource.turn = index;
    context.addFaults(await context.container.start(eager.filter((bean) => bean.origin.bootOrder === index)));
    if (context.faults.length > 0) return;
  }
}

/** After a fault in a real boot. Only classes without arguments are constructed, so none meets a stand-in. */
export function constructUnstarted(context: AppContext): Unstarted {
  const { container } = context;
  const unbuilt = context.eagerSingletons();
  const untried = unbuilt
    .map(({ undecorated }) => container.stateOf(undecorated))
    .filter((bean) => bean.definition.source.onlyConstructs && bean.plan.args.length === 0)
    .filter((bean) => !bean.ready && !container.tasks.tried(bean))
    .map(({ definition }) => definition);
  context.addFaults([...container.dryRun(untried, false).faults, ...container.checkGraph()]);
  return { unseen: unbuilt.find((bean) => !bean.type), unmatched: context.weaving.weaver.unmatched() };
}

/** The checks on advice, then those of the plugins and the app. */
function verify(context: AppContext, { mode, unstarted, bootstrapSkipped }: Boot): void {
  const fault = (error: HeddleError) => context.addFaults([error]);
  const unseen = unstarted?.unseen?.name;
  const doubts: Record<string, string | false | undefined> = {
    POINTCUT_UNMATCHED: unseen
      ? `The object made for "${unseen}" may have a method that it matches`
      : bootstrapSkipped && 'A bootstrap step may add a method that it matches',
    ANNOTATION_UNADVISED: bootstrapSkipped && 'A bootstrap step may weave that advice',
  };
  const { ofAdvice, faults, lackingAdvice, warnings } = context.weaving.weaver.finishBoot(context.faults.length > 0);
  const found = ofAdvice.filter(({ code }) => !unstarted || code !== 'POINTCUT_UNMATCHED');
  const started = mode.starts && context.faults.length === 0;
  for (const error of [...(unstarted?.unmatched ?? []), ...found]) {
    // A gate may have failed the bean for the same call.
    if (context.faults.some(({ message }) => message === error.message)) continue;
    if (context.config.partial && error.code.endsWith('_UNMATCHED')) continue;
    const doubt = doubts[error.code];
    if (doubt) mode.mayBeFault(error, doubt);
    else fault(error);
  }
  context.addFaults(faults);
  for (const warning of warnings) context.warn(warning);
  for (const error of lackingAdvice) {
    if (bootstrapSkipped) mode.mayBeFault(error, 'A bootstrap step may weave that advice');
    else fault(error);
  }
  verifyDependencies(context);
  context.addFaults(context.decorators.bypassedGuards());
  context.checksOnly = !started;
  runSyncSteps(context, 'verify', (entry) => {
    // A plugin may well report an ordinary error.
    const own = (error: unknown) => stepFailed('VERIFY_FAILED', stepName(entry), error);
    const report = {
      started,
      fault: (error: unknown) => fault(own(error)),
      warn: (error: unknown) => context.warn(own(error)),
    };
    return [context.app, report];
  });
}

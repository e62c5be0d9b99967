import { HeddleError, type AdviceConfig, type App, type Plugin, type VerifyReport } from '../../../index.js';
import { checking } from '../../../internal.js';
import { faultsOf } from '../../../support/faults.js';
import { controllersOf, type Controller } from '../controllers.js';
import { adviceOf, checkShape, labelOf, subjectOf, type Filter } from './filter.js';
import { ANY_CONTROLLER, Selection } from './selection.js';

/** Outside any aspect that does not ask to be further out. */
const ADVICE_ORDER = -1000;

/** The filters of one app. */
class AppliedFilters {
  /** By the filter's place in the list. */
  readonly selections = new Map<number, Selection>();
  readonly #required: { selection: Selection; filter: Filter }[] = [];
  readonly #controllers: readonly Controller[];
  readonly #controllerBeans: ReadonlySet<string>;

  constructor(private readonly app: App) {
    this.#controllers = controllersOf(app);
    this.#controllerBeans = new Set(this.#controllers.map(({ bean }) => bean));
  }

  isController(bean: string): boolean {
    return this.#controllerBeans.has(bean);
  }

  /** Puts one filter around its actions, within all that were applied before it. */
  apply(filter: Filter, index: number): void {
    const { app } = this;
    const label = labelOf(filter, index);
    checkShape(filter, label);
    const selection = new Selection(app, this.#controllers, filter, label);
    this.selections.set(index, selection);
    const isRequired = !filter.optional && !app.partial;
    if (isRequired) {
      selection.checkControllers();
      this.#required.push({ selection, filter });
    }
    if (selection.isEmpty) return;
    const pointcut = selection.pointcut(pointcutName(index));
    for (const [at, { kind, run }] of adviceOf(app, filter, label).entries()) {
      // A filter that selects nothing is reported once: by its selection if that can tell, or else for its first hook.
      const optional = at > 0 || !isRequired || selection.knowsItsActions;
      app.weave({ [kind]: pointcut, run, order: ADVICE_ORDER, optional, guard: true } as unknown as AdviceConfig);
    }
  }

  verify(report: VerifyReport): void {
    const errors = faultsOf(
      this.#required,
      ({ selection }) => selection.checkActions(),
      ({ filter }) => subjectOf(filter),
    );
    if (errors.length === 1) report.fault(errors[0]!);
    if (errors.length > 1) report.fault(new HeddleError('BOOT_FAILED', 'Several filters match no action.', { errors }));
  }
}

type Steps = Required<Pick<Plugin, 'pointcuts' | 'enhance' | 'verify'>>;

/** The parts of the web plugin that apply these filters. */
export function filterSteps(filters: readonly Filter[]): Steps {
  // One config may boot several apps.
  const applied = new WeakMap<App, AppliedFilters>();
  const appliedIn = (app: App): AppliedFilters => {
    if (!applied.has(app)) applied.set(app, new AppliedFilters(app));
    return applied.get(app)!;
  };

  const pointcuts: Record<string, Steps['pointcuts'][string]> = {};
  if (filters.length > 0) pointcuts[ANY_CONTROLLER] = ({ beanName }, app) => appliedIn(app).isController(beanName);
  for (const index of filters.keys()) {
    pointcuts[pointcutName(index)] = ({ beanName }, app) =>
      appliedIn(app).selections.get(index)?.names(beanName) ?? false;
  }
  const ordered = [...filters.entries()].sort(([, a], [, b]) => Math.sign(orderOf(a) - orderOf(b)) || 0);
  return {
    pointcuts,
    // A step for each filter, so that the boot reports all that are wrong.
    enhance: ordered.map(
      ([index, filter]) =>
        (app: App) =>
          checking(subjectOf(filter), () => appliedIn(app).apply(filter, index)),
    ),
    verify: [(app, report) => applied.get(app)?.verify(report)],
  };
}

function pointcutName(index: number): string {
  return `heddleFilter${index}`;
}

/** The filter has not been checked yet. */
function orderOf(filter: Filter | undefined): number {
  return typeof filter?.order === 'number' ? filter.order : 0;
}

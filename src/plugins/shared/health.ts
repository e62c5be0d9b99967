// Whether an app can take work: its @HealthCheck methods, its database and its queue.
import { performance } from 'node:perf_hooks';
import { annotatedBeanMethods, HeddleError, type App } from '../../index.js';
import { stageOf } from '../../internal.js';
import { detached } from '../../support/async-context.js';
import { faultsOf } from '../../support/faults.js';
import { oncePer } from '../../support/lookups.js';
import { log } from '../../support/reports.js';
import { withinTime } from '../../support/timers.js';
import { checkHealthOptions, HealthCheckAnnotation } from './health-check.js';
import { partsOf } from './parts.js';

/** All in milliseconds. */
export const CHECK_TIMEOUT = 2000;
const KEPT_FOR = 1000;
/** A check with this many runs that have not ended is begun only once in that long, so that they do not pile up. */
const HANGING = { runs: 3, pause: 30_000 };

export interface CheckResult {
  readonly name: string;
  readonly ms: number;
  readonly failure?: { readonly error: unknown };
}

export interface HealthResult {
  readonly status: 'up' | 'down' | 'starting' | 'closing';
  readonly checks: readonly CheckResult[];
}

class Check {
  #result: Promise<CheckResult> | undefined;
  #keptUntil = 0;
  #unended = 0;
  #wasUp = true;

  constructor(
    private readonly app: App,
    readonly name: string,
    private readonly timeout: number,
    private readonly work: () => unknown,
  ) {}

  /** Callers share a run, so no number of probes can load what is checked. */
  result(): Promise<CheckResult> {
    const pause = this.#unended >= HANGING.runs ? HANGING.pause : 0;
    if (this.#result && performance.now() < this.#keptUntil + pause) return this.#result;
    this.#keptUntil = Infinity;
    return (this.#result = detached(() => this.#run()));
  }

  async #run(): Promise<CheckResult> {
    const { app, name, timeout } = this;
    const started = performance.now();
    let failure: CheckResult['failure'];
    try {
      // The request ends with the time limit, so that close() does not wait for a check that hangs.
      const answer = await app.inRequest(() => withinTime(this.#attempt(), timeout, `The health check ${name}`));
      if (answer === false) throw new HeddleError('HEALTH_CHECK_FAILED', `The health check ${name} returned false.`);
    } catch (error) {
      failure = { error };
    }
    const ended = performance.now();
    this.#keptUntil = Math.max(started + KEPT_FOR, ended);
    this.#logChange(failure);
    return { name, ms: ended - started, ...(failure && { failure }) };
  }

  async #attempt(): Promise<unknown> {
    this.#unended++;
    try {
      return await this.work();
    } finally {
      this.#unended--;
    }
  }

  #logChange(failure: CheckResult['failure']): void {
    const { app, name } = this;
    if (this.#wasUp === !failure || stageOf(app) === 'closing') return;
    this.#wasUp = !failure;
    if (failure) log(app, 'warn', { check: name, err: failure.error }, `The health check ${name} fails.`);
    else log(app, 'info', { check: name }, `The health check ${name} passes again.`);
  }
}

export class Health {
  static readonly of = oncePer((app: App) => new Health(app));
  #checks: readonly Check[] | undefined;
  #isShuttingDown = false;

  private constructor(private readonly app: App) {}

  /** For a shutdown that begins with a server, and closes the app later. */
  noteShutdown(): void {
    this.#isShuttingDown = true;
  }

  async result(): Promise<HealthResult> {
    const stage = () => (this.#isShuttingDown ? 'closing' : stageOf(this.app));
    let checks: CheckResult[] = [];
    if (stage() === 'running') {
      this.#checks ??= checksOf(this.app);
      checks = await Promise.all(this.#checks.map((check) => check.result()));
    } else if (stage() === 'starting') return { status: 'starting', checks };
    // Asked again, since the shutdown may have begun meanwhile.
    if (stage() === 'closing') return { status: 'closing', checks };
    return { status: checks.some(({ failure }) => failure) ? 'down' : 'up', checks };
  }
}

function checksOf(app: App): Check[] {
  const parts = partsOf(app);
  const own = (['database', 'queue'] as const).flatMap((name) => {
    const reach = parts[name];
    return reach ? new Check(app, name, CHECK_TIMEOUT, reach) : [];
  });
  const methods = healthMethods(app).map(({ name, bean, member, value }) => {
    const call = async () => (await app.getAsync<Record<string | symbol, () => unknown>>(bean.name))[member]!();
    return new Check(app, value?.name ?? name, value?.timeout ?? CHECK_TIMEOUT, call);
  });
  return [...own.filter(({ name }) => !methods.some((method) => method.name === name)), ...methods];
}

/** @throws {HeddleError} With the faults in the options of all. */
export function healthMethods(app: App) {
  const methods = annotatedBeanMethods(app, HealthCheckAnnotation);
  const names = new Set<string>();
  const faults = faultsOf(
    methods,
    ({ name: method, value }) => {
      checkHealthOptions(value, `@HealthCheck on ${method}`);
      const name = value?.name ?? method;
      if (names.size < names.add(name).size) return;
      throw new HeddleError('INVALID_CONFIG', `@HealthCheck on ${method} has the name "${name}" of another check.`, {
        hint: 'Give it a "name" of its own.',
      });
    },
    ({ bean, member }) => ({ type: bean.type, member }),
  );
  if (faults.length > 0) throw HeddleError.gather(faults);
  return methods;
}

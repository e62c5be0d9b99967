// Keeps track of inversify's resolutions, and of the instances that are adopted during them.
// An instance is advised at once. It is wired by name only when the resolution is over, because until then inversify
// has not cached it, and a field that leads back to it would build a second one.
import type { ServiceIdentifier } from 'inversify';
import { HeddleError } from '../../errors/heddle-error.js';
import type { Container } from '../container.js';
import type { CreationTask } from '../creation/task.js';
import { NONE } from '../definition/definition.js';
import { appClosed } from '../errors.js';
import type { BeanState } from '../wiring/state.js';
import type { Containers } from './watch-container.js';

export class Resolutions {
  /** How many of inversify's `get` calls are under way. */
  #underWay = 0;
  /** Whether the caller of the innermost one can wait. */
  #canAwait = true;
  /** The id of the `getAll` that is running. */
  #gettingAll: ServiceIdentifier | undefined;
  /** Each adoption waits for the one before, so they close in the reverse of inversify's own order. */
  #lastAdopted: CreationTask | undefined;
  /** The adoptions of singletons that are not ready. inversify keeps the instance even if one fails. */
  #unready: CreationTask[] = [];

  constructor(
    private readonly container: Container,
    private readonly host: { inversify(): Containers['unwatched']; bindOurs(): void },
  ) {}

  get isUnderWay(): boolean {
    return this.#underWay > 0;
  }

  get canAwait(): boolean {
    return this.#canAwait;
  }

  get lastAdopted(): CreationTask | undefined {
    return this.#lastAdopted;
  }

  isGettingAll(id: ServiceIdentifier): boolean {
    return this.#gettingAll === id;
  }

  gettingAll<T>(id: ServiceIdentifier, getAll: () => T): T {
    const outer = this.#gettingAll;
    this.#gettingAll = id;
    try {
      return getAll();
    } finally {
      this.#gettingAll = outer;
    }
  }

  resolve<T>(resolve: () => T): T {
    const result = this.#counted(false, resolve);
    this.#adoptAgain(result);
    const adopted = this.#resumeAdopted();
    if (adopted) this.container.scheduler.instanceNow(adopted);
    return result;
  }

  async resolveAsync<T>(resolve: () => Promise<T>): Promise<T> {
    const result = await this.#countedUntilSettled(this.#counted(true, resolve));
    this.#adoptAgain(result);
    const adopted = this.#lastAdopted?.settled === false ? this.#lastAdopted : undefined;
    if (adopted) {
      this.container.scheduler.resume(adopted);
      await adopted.whenSettled();
      this.container.scheduler.instanceNow(adopted);
    }
    return result;
  }

  /** A source's `create` for `id`. It returns a promise only when its caller can wait and inversify has to. */
  resolver(id: ServiceIdentifier, name: string, isMultiple = false): () => unknown {
    let probe: symbol | undefined;
    let resolved: readonly [unknown] | undefined;
    const takeResolved = (): typeof resolved => [resolved, (resolved = undefined)][0];
    return () => {
      const unwatched = this.host.inversify();
      if (!this.container.tasks.executing!.canAwait)
        return this.#counted(false, () => getNow(() => (isMultiple ? unwatched.getAll(id) : unwatched.get(id)), name));
      // `getAsync` runs synchronously until something has to be awaited. The probe is a binding that depends on `id`,
      // so if it has run by the time `getAsync` returns, nothing had to be, and the value can be given at once.
      if (!probe)
        unwatched
          .bind((probe = Symbol(name)))
          .toResolvedValue((value: unknown) => (resolved = [value]), [{ serviceIdentifier: id, isMultiple } as never]);
      takeResolved();
      const boxed = this.#counted(true, () => unwatched.getAsync<readonly [unknown]>(probe!));
      const now = takeResolved();
      return now ? now[0] : this.#countedUntilSettled(boxed).then(([value]) => value);
    };
  }

  /** Hands the scheduler an instance that inversify has built. */
  adopt(bean: BeanState, instance: unknown, isSingleton: boolean): void {
    this.#lastAdopted = this.container.scheduler.adopt(bean, instance, this.#lastAdopted);
    if (isSingleton) this.#unready.push(this.#lastAdopted);
    // The resolution is a child container's or a factory binding's. We will not hear when it ends, so wire now.
    if (this.#underWay === 0) this.resolve(() => {});
  }

  /** A resolution that fails never resumes its adoptions. This finishes them, or closing would wait for ever. */
  flush(): void {
    this.#resumeAdopted();
  }

  /** Runs a resolution, and counts it as under way meanwhile. */
  #counted<T>(canAwait: boolean, resolve: () => T): T {
    if (this.container.closed) throw appClosed(NONE);
    this.host.bindOurs();
    // An earlier resolution's failure is not this one's.
    if (this.#underWay === 0 && this.#lastAdopted?.settled) this.#lastAdopted = undefined;
    const outer = this.#canAwait;
    this.#canAwait = canAwait;
    this.#underWay++;
    try {
      return resolve();
    } finally {
      this.#underWay--;
      this.#canAwait = outer;
    }
  }

  #countedUntilSettled<T>(resolution: Promise<T>): Promise<T> {
    this.#underWay++;
    return resolution.finally(() => this.#underWay--);
  }

  /** inversify caches a singleton even if our wiring of it fails. When it hands one out, all such are wired again. */
  #adoptAgain(result: unknown): void {
    if (this.#unready.length === 0) return;
    const unready = this.#unready.filter(({ state }) => state !== 'ready');
    const results = Array.isArray(result) ? [result, ...result] : [result];
    const again = unready.some(({ error, instance }) => error && results.includes(instance));
    if (again) this.container.tasks.forgetFailures();
    this.#unready = unready.map((task) =>
      again && task.error
        ? (this.#lastAdopted = this.container.scheduler.adopt(task.bean, task.instance, this.#lastAdopted))
        : task,
    );
  }

  /** Resumes the last adoption and gives it, unless it is settled or a synchronous resolution is still running. */
  #resumeAdopted(): CreationTask | undefined {
    const adopted = this.#lastAdopted;
    if (!adopted || adopted.settled || !this.#canAwait) return undefined;
    this.container.scheduler.resume(adopted);
    return adopted;
  }
}

function getNow(get: () => unknown, name: string): unknown {
  try {
    return get();
  } catch (cause) {
    if (!(cause instanceof Error) || !cause.message.startsWith('Unexpected asynchronous service')) throw cause;
    throw new HeddleError('ASYNC_BEAN', `"${name}" is not ready: inversify builds it asynchronously.`, {
      hint: `Use await app.getAsync("${name}").`,
      cause,
    });
  }
}

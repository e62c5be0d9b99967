// The option `varyBy`: the request beans, or the paths into them, whose values tell one caller's results from another's.
import { HeddleError, suggest, type App, type OptionRule } from '../../../index.js';
import { listOf, requestBeansOf, type ActiveRequest, type RequestBean } from '../../../internal.js';
import { warn } from '../../../support/reports.js';
import { interned } from '../../../support/values.js';
import type { AspectsOptions, CacheableOptions } from '../types.js';
import { variantKeyOf, type Key, type Variant } from './keys.js';
import type { LookUps } from './look-ups.js';
import type { Level } from './results.js';

export const VARY_BY: OptionRule = [
  "a list of request beans' names, or of paths into them such as 'user.id'",
  listOf(['', (value) => typeof value === 'string' && !value.split('.').includes('')])[1],
];

/** Stands for a bean that the caller does not have. No value has this key. */
const ABSENT = '\0absent';

export function varyByOf(method: CacheableOptions | undefined, app: AspectsOptions): readonly string[] | undefined {
  // `explain` also sees options that failed their check.
  return Array.isArray(method?.varyBy) ? method.varyBy : app.varyBy;
}

/** It repeats the bean's name and slot, which a hit then has at hand. */
interface Dimension extends RequestBean {
  readonly path: string;
  readonly bean: RequestBean;
  readonly properties: readonly string[];
  /** The last step that `levelIn` took here. One request often calls a method many times. */
  from: Level | undefined;
  key: Key | undefined;
  to: Level | undefined;
}

export class VaryBy {
  readonly #dimensions: readonly Dimension[];
  #hasWarned = false;

  constructor(
    readonly paths: readonly string[],
    private readonly signature: string,
    private readonly lookUps: LookUps,
  ) {
    const { beans, app } = lookUps;
    this.#dimensions = paths.flatMap((path) => {
      // The boot could not check the class of a bean from a factory.
      const [fault] = varyByFaults(app, [path], `@Cacheable on ${signature}`);
      if (fault) throw fault;
      const name = beanNameIn(path, app);
      const bean = name === undefined ? undefined : beans.named(name);
      if (!bean) return [];
      const properties = path.slice(name!.length).split('.').slice(1).map(interned);
      return {
        path,
        bean,
        name: bean.name,
        slot: bean.slot,
        properties,
        from: undefined,
        key: undefined,
        to: undefined,
      };
    });
  }

  /** Gives nothing if a path leads to `undefined`. That may be a typo, which must not put all callers together. */
  read(): Variant | undefined {
    const request = this.lookUps.beans.current();
    const variant = this.#dimensions.map((dimension) => this.#keyIn(request, dimension));
    return variant.every((key) => key !== undefined) ? variant : undefined;
  }

  /** Whether a bean has other values now than `read` gave, as a session has after a load that signed its user in. */
  hasChanged(variant: Variant, request: ActiveRequest | undefined): boolean {
    return this.#dimensions.some((dimension, index) => {
      const bean = request?.instances[dimension.slot];
      // The load itself notes a read of a bean that was absent, or whose request has ended.
      if (bean === undefined || variant[index] === ABSENT) return false;
      try {
        return !Object.is(this.#keyOf(bean, dimension), variant[index]);
      } catch {
        return true;
      }
    });
  }

  /** The results of the caller's variant, without the list that `read` makes. Nothing if a bean may need building. */
  levelIn(root: Level): Level | undefined {
    const request = this.lookUps.beans.current();
    const dimensions = this.#dimensions;
    let level: Level | undefined = root;
    for (let index = 0; index < dimensions.length && level !== undefined; index++) {
      const dimension = dimensions[index]!;
      if (request?.instances[dimension.slot] === undefined) return undefined;
      const key = this.#keyIn(request, dimension);
      // A level that has been dropped is empty, and stays so.
      if (dimension.from !== level || dimension.key !== key || !dimension.to?.size) {
        dimension.from = level;
        dimension.key = key;
        dimension.to = level.get(key!) as Level | undefined;
      }
      level = dimension.to;
    }
    return level;
  }

  #keyIn(request: ActiveRequest | undefined, dimension: Dimension): Key | undefined {
    const bean = request?.instances[dimension.slot];
    this.lookUps.note(dimension.name, request, bean === undefined);
    return bean === undefined ? ABSENT : this.#keyOf(bean, dimension);
  }

  #keyOf(value: unknown, { path, properties }: Dimension): Key | undefined {
    for (let step = 0; step < properties.length && value !== null; step++) {
      value = (value as Record<string, unknown>)[properties[step]!];
      if (value === undefined) return this.#warnOfUndefined(path);
    }
    return variantKeyOf(value, path, this.signature);
  }

  /** Builds the beans that the request has not needed yet. Gives a promise if that takes time. */
  build(from = 0): Promise<unknown> | undefined {
    for (let index = from; index < this.#dimensions.length; index++) {
      const pending = this.lookUps.beans.tryToBuild(this.#dimensions[index]!.bean);
      if (pending) return pending.then(() => this.build(index + 1));
    }
    return undefined;
  }

  /** How much of that bean is in the variant. Nothing if the bean is not listed. */
  coverOf(bean: string, variant: Variant): 'whole' | 'part' | 'absent' | undefined {
    const paths = this.#dimensions.filter((each) => each.name === bean);
    if (paths.length === 0) return undefined;
    if (variant[this.#dimensions.indexOf(paths[0]!)] === ABSENT) return 'absent';
    return paths.some(({ properties }) => properties.length === 0) ? 'whole' : 'part';
  }

  #warnOfUndefined(path: string): undefined {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    const summary = `A call of ${this.signature} is not cached, since "${path}" in "varyBy" is undefined.`;
    const hint = 'Check the path. For a value that may be missing, use null.';
    warn(this.lookUps.app, new HeddleError('RESULT_NOT_CACHED', summary, { hint }));
  }
}

export function varyByFaults(app: App, paths: readonly string[] = [], where: string): HeddleError[] {
  const beans = requestBeansOf(app);
  return paths.flatMap((path) => {
    const name = beanNameIn(path, app);
    if (name === undefined ? app.partial : beans.named(name) || beans.isAbsent(name)) return [];
    const hint = 'List the request beans that tell callers apart. For a live bean, list those that it reads.';
    const start = `"varyBy" of ${where} names "${name ?? path.split('.')[0]}"`;
    if (name !== undefined) return new HeddleError('INVALID_CONFIG', `${start}, which is no request bean.`, { hint });
    const known = app.beans.filter(({ scope }) => scope === 'request').map((bean) => bean.name);
    const suggestions = suggest(path.split('.')[0]!, known);
    return new HeddleError('BEAN_NOT_FOUND', `${start}, which is no bean.`, { suggestions, hint });
  });
}

/** A bean's name may have dots too, so the longest one wins. */
function beanNameIn(path: string, app: App): string | undefined {
  const beans = requestBeansOf(app);
  const starts = path.split('.').map((_, index, parts) => parts.slice(0, index + 1).join('.'));
  return starts.findLast((name) => app.has(name) || beans.isAbsent(name));
}

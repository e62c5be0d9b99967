import {
  HeddleError,
  inspectApp,
  suggest,
  type App,
  type AppConfig,
  type Class,
  type Definitions,
  type InspectedBean,
  type Inspection,
} from '../index.js';
import { invalid } from '../internal.js';

/** The bean of `persistence()`. Domain classes use it without being injected with it. */
const DATABASE = 'dataSource';

/**
 * A config that starts only these beans, what they need and their aspects, and none of the app's `bootstrap` or `ready`.
 * The app's other beans are removed. The plugins' other beans stay, but start only if they are asked for.
 */
export async function slice(config: AppConfig, wanted: readonly (Class | string)[]): Promise<AppConfig> {
  if (!Array.isArray(wanted) || wanted.length === 0) {
    throw invalid('The second argument of slice()', 'a list of classes or names that is not empty', wanted);
  }
  const base = withoutSteps(config);
  const whole = await survey(base);
  const started = closure([...wanted.flatMap((key) => namesOf(key, whole)), ...whole.neededByClasses], whole.beans);
  const all = [...whole.beans.values()];
  // Any aspect may advise an object whose methods only a start will show.
  const hasUnseen = all.some(
    ({ name, form, type }) => started.has(name) && !type && ['factory', 'binding'].includes(form),
  );
  // Whoever opens a request passes the supplied beans, needed or not.
  const standby = all.filter(({ form, kind }) => form === 'supplied' || (hasUnseen && kind === 'aspect'));
  const kept = closure([...started, ...whole.ofPlugins, ...standby.map(({ name }) => name)], whole.beans);

  // Some beans are needed in ways that no dependency shows, as one that holds advice is. A fault names each.
  const known = new Set(whole.faults.map(({ summary }) => summary));
  for (;;) {
    const sliced = withOnly(base, whole.defined, started, kept);
    const faults = (await inspectApp(sliced)).faults.filter(({ summary }) => !known.has(summary));
    const missing = new Set(faults.flatMap(({ code, path }) => (code === 'BEAN_NOT_FOUND' ? path.slice(-1) : [])));
    const dropped = all.filter(({ name }) => !kept.has(name));
    const named = dropped.filter((bean) =>
      [bean.name, ...bean.aliases, bean.type?.name].some((each) => missing.has(each!)),
    );
    // A rule or a named pointcut may refer to an aspect.
    const more = named.length > 0 ? named : dropped.filter(({ kind }) => kind === 'aspect');
    if (faults.length === 0 || more.length === 0) return sliced;
    for (const name of closure(
      more.map((bean) => bean.name),
      whole.beans,
    ))
      kept.add(name);
  }
}

interface Survey {
  readonly beans: ReadonlyMap<string, InspectedBean>;
  readonly faults: Inspection['faults'];
  /** Every name that has a definition, before conditions and overrides. */
  readonly defined: ReadonlySet<string>;
  readonly ofPlugins: readonly string[];
  readonly domainClasses: readonly Class[];
  /** What domain classes and woven classes need. Any code may use those, so a slice always has it. */
  readonly neededByClasses: readonly string[];
}

async function survey(config: AppConfig): Promise<Survey> {
  let list: Definitions['list'] = [];
  let domainClasses: readonly Class<object>[] = [];
  const { beans, wovenClasses, faults } = await inspectApp({
    ...config,
    define: [...(config.define ?? []), (definitions) => (list = definitions.list)],
    verify: [...(config.verify ?? []), (app: App) => (domainClasses = app.domainClasses)],
  });
  if (beans.length === 0) throw HeddleError.gather(faults);
  return {
    beans: new Map(beans.map((bean) => [bean.name, bean])),
    faults,
    defined: new Set(list.map(({ name }) => name)),
    ofPlugins: list.filter(({ plugin }) => plugin !== undefined).map(({ name }) => name),
    domainClasses,
    neededByClasses: [
      ...(domainClasses.length > 0 ? [DATABASE, ...domainClasses.flatMap(undefinedFields)] : []),
      ...wovenClasses.flatMap(advisorsOf),
    ],
  };
}

/** The fields of a domain class that may be injected by name. */
function undefinedFields(type: Class): string[] {
  try {
    const fields = Object.entries(Object.getOwnPropertyDescriptors(Reflect.construct(type, [])));
    return fields.filter(([, field]) => 'value' in field && field.value === undefined).map(([name]) => name);
  } catch {
    // Its constructor needs arguments, so no plugin makes its objects.
    return [];
  }
}

function namesOf(key: Class | string, { beans, domainClasses }: Survey): string[] {
  if (typeof key !== 'string' && typeof key !== 'function') {
    throw invalid(
      'Each item given to slice()',
      'a class or a name',
      key,
      'A circular import can leave a class undefined.',
    );
  }
  if (domainClasses.includes(key as Class)) return [];
  const all = [...beans.values()];
  const exact = all.filter(({ name, aliases, type }) => [name, ...aliases, type].includes(key));
  const isSubclass = ({ type }: InspectedBean) => typeof key === 'function' && type?.prototype instanceof key;
  const name = typeof key === 'string' ? key : key.name;
  // An overridden bean is of another class, and has kept only its name.
  const byName = all.filter((bean) => typeof key === 'function' && bean.name.toLowerCase() === name.toLowerCase());
  const found = [exact, all.filter(isSubclass), byName].find((each) => each.length > 0);
  if (found) return found.map((bean) => bean.name);
  throw new HeddleError('BEAN_NOT_FOUND', `slice() was given ${name}, which is no bean of that config.`, {
    suggestions: suggest(name, beans.keys()),
  });
}

/** These beans, with all that they need and that advises them. */
function closure(roots: Iterable<string>, beans: Survey['beans']): Set<string> {
  const found = new Set(['heddleApp', ...roots]);
  // A set's loop also visits what is added during it.
  for (const name of found) {
    const bean = beans.get(name);
    for (const needed of bean ? [...bean.dependencies, ...advisorsOf(bean)] : []) found.add(needed);
  }
  return found;
}

function advisorsOf({ methods }: InspectedBean): string[] {
  return methods.flatMap(({ advice }) => advice).flatMap(({ bean }) => bean ?? []);
}

function withoutSteps(config: AppConfig): AppConfig {
  if (Object.prototype.toString.call(config) !== '[object Object]') {
    throw invalid('The first argument of slice()', 'a config', config);
  }
  const strip = <T extends AppConfig>(part: T): T => ({ ...part, bootstrap: [], ready: [] });
  const environments = Object.entries(config.environments ?? {}).map(([name, more]) => [name, strip(more)]);
  return { ...strip(config), environments: Object.fromEntries(environments), partial: true };
}

/** A bean that the test adds to the config afterwards is not among `defined`, and so stays. */
function withOnly(
  config: AppConfig,
  defined: ReadonlySet<string>,
  started: ReadonlySet<string>,
  kept: ReadonlySet<string>,
) {
  function slice(definitions: Definitions): void {
    for (const { name } of definitions.list) {
      if (!defined.has(name) || started.has(name)) continue;
      if (kept.has(name)) definitions.defer(name);
      else definitions.remove(name);
    }
  }
  return { ...config, define: [...(config.define ?? []), slice] };
}

import { describeValue } from '../../errors/describe.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { suggest } from '../../errors/suggest.js';
import { supertypesOf } from '../../meta/metadata/markers.js';
import { classOf, lineage, nameOf, type Class } from '../../meta/reflect/classes.js';
import { Bean, NONE, type BeanKey } from './bean.js';
import type { Alias } from './read.js';

/** Each search for near names reads them all, so a huge app with many misses gets suggestions for the first only. */
const MOST_NAME_COMPARISONS = 1_000_000;

/** Who asked for a bean that could not be given. */
export interface Asker {
  readonly path: readonly string[];
  /** Like `field OrderService.mailService`. */
  readonly wantedBy?: string;
  readonly hint?: string;
}

/** One app's beans, by name and by class. */
export class Registry {
  /** In registration order; complete once sealed. */
  readonly beans: Bean[] = [];
  /** The definitions that others took the place of. */
  readonly replaced: Bean[] = [];
  readonly #entries = new Map<string, Bean | Alias>();
  readonly #typesReplacedAt = new Map<string, Class[]>();
  readonly #pluginServices = new Map<Class, Bean>();
  /** A subclass's own name → that of the plugin's service whose place it took. */
  readonly #takenPlaces = new Map<string, string>();
  readonly #nearNames = new Map<string, string[]>();
  #byExactType: Map<Class, Bean[]> | undefined;
  #bySupertype: Map<Class, Bean[]> | undefined;

  constructor(private readonly faults: HeddleError[]) {}

  /** The app's entry takes the place of a plugin's; any other second use of a name is a fault. */
  add(entry: Bean | Alias): void {
    const present = this.#entries.get(entry.name);
    if (!present) this.#entries.set(entry.name, entry);
    else if (present.origin.plugin !== undefined && entry.origin.plugin === undefined) this.#replace(present, entry);
    else this.faults.push(duplicate(present, entry));
    if (
      entry instanceof Bean &&
      entry.origin.plugin !== undefined &&
      entry.form === 'class' &&
      entry.kind === 'service'
    ) {
      this.#pluginServices.set(entry.type!, entry);
    }
  }

  /** As `add`, but the app's subclass of a plugin's service takes that service's place, and keeps its own name as an alias. */
  addClass(bean: Bean): void {
    const extended = this.#pluginServices.size > 0 && bean.origin.plugin === undefined ? lineage(bean.type!) : NONE;
    const service = extended.map((type) => this.#pluginServices.get(type)).find(Boolean);
    const rival = service && this.#entries.get(service.name);
    if (rival && rival.origin.plugin === undefined) {
      const hint = `Only one subclass can take the place of the plugin's ${nameOf(service.type!)}. Register the others in "beans".`;
      return void this.faults.push(duplicate(rival, bean, hint));
    }
    if (service && service.name !== bean.name) {
      this.add({ name: bean.name, target: service.name, origin: bean.origin });
      this.#takenPlaces.set(bean.name, service.name);
      bean.name = service.name;
    }
    this.add(bean);
  }

  /** Takes the place of whatever has that name, if anything does. */
  put(entry: Bean | Alias): void {
    const place = this.#takenPlaces.get(entry.name);
    if (place !== undefined)
      entry = entry instanceof Bean ? Object.assign(entry, { name: place }) : { ...entry, name: place };
    const present = this.#entries.get(entry.name);
    if (present && present.origin.layer >= 0) this.#replace(present, entry);
    else this.add(entry);
  }

  override(entry: Bean | Alias): void {
    if (entry instanceof Bean) entry.overrides = true;
    if (this.#entries.has(entry.name)) return this.put(entry);
    const hint = 'An override replaces a bean that exists; to add one, use "beans".';
    this.faults.push(this.missing(entry.name, { path: [], wantedBy: entry.origin.where, hint }));
  }

  /** Ends registration, and points each alias at its bean. */
  seal(): void {
    const aliases: Alias[] = [];
    for (const entry of this.#entries.values()) {
      if (entry instanceof Bean) this.beans.push(entry);
      else aliases.push(entry);
    }
    for (const alias of aliases) {
      const bean = this.#follow(alias);
      if (!bean) continue;
      bean.aliases = [...bean.aliases, alias.name];
      this.#entries.set(alias.name, bean);
    }
    for (const [name, types] of this.#typesReplacedAt) {
      const bean = this.named(name);
      if (bean) bean.replacedTypes = [...bean.replacedTypes, ...types];
    }
  }

  /** Whether the name is in use, even by an alias that leads nowhere. */
  knows(name: string): boolean {
    return this.#entries.has(name);
  }

  named(name: string): Bean | undefined {
    const entry = this.#entries.get(name);
    return entry instanceof Bean ? entry : undefined;
  }

  /** The beans declared to be of that class or marker. */
  declaredAs(type: Class): readonly Bean[] {
    this.#bySupertype ??= this.#index((bean) => typesOf(bean).flatMap(supertypesOf));
    return this.#bySupertype.get(type) ?? NONE;
  }

  /** Those declared so, and the built singletons of factories that declare no type, in registration order. */
  allOf(type: Class): Bean[] {
    const declared = new Set(this.declaredAs(type));
    return this.beans.filter((bean) => {
      const actual = bean.type === undefined && bean.ready ? classOf(bean.instance) : undefined;
      return declared.has(bean) || (actual !== undefined && supertypesOf(actual).includes(type));
    });
  }

  /** The beans that `key` could mean. Beans of exactly that class go before those of its subtypes. */
  candidates(key: BeanKey): readonly Bean[] {
    if (typeof key === 'string') {
      const bean = this.named(key);
      return bean ? [bean] : NONE;
    }
    this.#byExactType ??= this.#index(typesOf);
    return this.#byExactType.get(key) ?? this.declaredAs(key);
  }

  /** Why `key` does not lead to one bean. */
  missing(key: BeanKey, { path, wantedBy, hint }: Asker, candidates = this.candidates(key)): HeddleError {
    const details = wantedBy === undefined ? [] : [`Wanted by: ${wantedBy}`];
    if (typeof key === 'string') {
      const suggestions = wantedBy === undefined ? suggest(key, this.#entries.keys()) : this.namesNear(key);
      return new HeddleError('BEAN_NOT_FOUND', `No bean named ${describeValue(key)}.`, {
        path: [...path, key],
        details,
        suggestions,
        hint: hint ?? `${suggestions.length > 0 ? 'If not, register' : 'Register'} it in "classes", "scan" or "beans".`,
      });
    }
    const name = nameOf(key);
    if (candidates.length > 1) {
      return new HeddleError('AMBIGUOUS_BEAN', `${candidates.length} beans are of the class ${name}.`, {
        path: [...path, name],
        details: [...details, `They are: ${candidates.map((bean) => bean.name).join(', ')}`],
        hint: 'Ask for one by its name, or for all with getAll().',
      });
    }
    const twin = this.beans.find((bean) => bean.type && nameOf(bean.type) === name);
    return new HeddleError('BEAN_NOT_FOUND', `No bean is of the class ${name}.`, {
      path: [...path, name],
      details,
      hint: twin
        ? `"${twin.name}" is of another class with that name: is its file loaded twice, say from source and from a build?`
        : 'Register it in "classes", "scan" or "beans"; give a factory its "type".',
    });
  }

  namesNear(name: string): string[] {
    let near = this.#nearNames.get(name);
    if (!near) {
      if (this.#nearNames.size * this.#entries.size > MOST_NAME_COMPARISONS) return [];
      this.#nearNames.set(name, (near = suggest(name, this.#entries.keys())));
    }
    return near;
  }

  #index(keysOf: (bean: Bean) => Iterable<Class>): Map<Class, Bean[]> {
    const index = new Map<Class, Bean[]>();
    for (const bean of this.beans) {
      for (const key of keysOf(bean)) {
        const beans = index.get(key);
        if (!beans) index.set(key, [bean]);
        else if (beans.at(-1) !== bean) beans.push(bean);
      }
    }
    return index;
  }

  #replace(present: Bean | Alias, entry: Bean | Alias): void {
    if (present.origin.layer < 0) return void this.faults.push(duplicate(present, entry));
    this.#entries.set(entry.name, entry);
    if (!(present instanceof Bean)) return;
    this.replaced.push(present);
    this.#typesReplacedAt.set(entry.name, [...(this.#typesReplacedAt.get(entry.name) ?? []), ...typesOf(present)]);
  }

  #follow(alias: Alias): Bean | undefined {
    const path = new Set<string>();
    for (let step = alias; ;) {
      path.add(step.name);
      const next = this.#entries.get(step.target);
      if (next instanceof Bean) return next;
      if (!next) {
        if (step === alias)
          this.faults.push(this.missing(step.target, { path: [...path], wantedBy: step.origin.where }));
        return undefined;
      }
      if (path.has(next.name)) {
        this.faults.push(
          new HeddleError('CIRCULAR_DEPENDENCY', `The aliases ${[...path].sort().join(', ')} lead to no bean.`, {
            path: [...path, next.name],
            hint: 'Point one of them at a bean.',
          }),
        );
        return undefined;
      }
      step = next;
    }
  }
}

function typesOf(bean: Bean): readonly Class[] {
  return bean.type && !bean.redirects ? [bean.type, ...bean.replacedTypes] : bean.replacedTypes;
}

function duplicate(
  first: Bean | Alias,
  second: Bean | Alias,
  otherwise = 'Rename one, or put the one that should win in "overrides".',
): HeddleError {
  const [a, b] = [first, second].map((entry) =>
    entry instanceof Bean && entry.form === 'class' ? entry.type : undefined,
  );
  const collide = a && b && a !== b && nameOf(a) === nameOf(b);
  const hint =
    first.origin.layer < 0
      ? 'The app keeps that name for itself: choose another.'
      : collide
        ? `Two classes are called ${nameOf(a)}. Give one the option { name }; if a minifier named them, have it keep class names.`
        : otherwise;
  return new HeddleError('DUPLICATE_BEAN', `Two beans are named "${first.name}".`, {
    path: [first.name],
    details: [`First: ${first.origin.where}`, `Second: ${second.origin.where}`],
    hint,
  });
}

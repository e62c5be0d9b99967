import { describeValue } from '../../errors/describe.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { NameIndex } from '../../errors/name-index.js';
import { suggest } from '../../errors/suggest.js';
import { about, type Subject } from '../../errors/subjects.js';
import { supertypesOf } from '../../meta/metadata/markers.js';
import { lineage, nameOf, type Class } from '../../meta/reflect/classes.js';
import { minifiedNamesAmong } from '../../meta/reflect/minified.js';
import { Definition, NONE, type BeanKey, type ChoiceOptions } from './definition.js';
import type { Alias } from './read.js';

const IF_EXCLUDED =
  'Change the condition, or give what needs the bean the same one, or inject it with { optional: true }.';

/** Who asked for a bean that could not be given. */
export interface Asker {
  readonly path: readonly string[];
  /** Like `field OrderService.mailService`. */
  readonly wantedBy?: string;
  readonly subject?: Subject;
  readonly hint?: string;
}

export type Entry = Definition | Alias;

/**
 * Why no name or class leads to a definition. `inner`: it lies beneath a decorator. `replaced`: another took its place.
 * `excluded`: its `when` did not hold.
 */
type Status = 'inner' | 'replaced' | 'excluded';

/** One app's definitions, by name and by class. */
export class Registry {
  /** The app's beans, in registration order; complete once sealed. */
  definitions: readonly Definition[] = NONE;
  readonly #setAside: { definition: Definition; readonly status: Status }[] = [];
  readonly #excludedAt = new Map<string, Entry>();
  readonly #entries = new Map<string, Entry>();
  readonly #typesReplacedAt = new Map<string, Class[]>();
  readonly #pluginServices = new Map<Class, Definition>();
  /** For each subclass that replaced a plugin's service: its own name → the service's name. */
  readonly #takenPlaces = new Map<string, string>();
  /** A bean's name or class → the step that removed it. */
  readonly #droppedBy = new Map<BeanKey, string>();
  readonly #aliases: Alias[] = [];
  /** Made at the first miss, and again if beans have been added or removed since. */
  #names: { readonly count: number; readonly index: NameIndex } | undefined;
  /** Null for a class that several beans are of. Most have one, and a list for each would be much of an app's memory. */
  #soleOfType: Map<Class, Definition | null> | undefined;
  #byExactType: Map<Class, Definition[]> | undefined;
  #bySupertype: Map<Class, Definition[]> | undefined;
  #primaries: Map<Class, Definition[]> | undefined;
  #byClassName: Map<string, Definition[]> | undefined;

  constructor(private readonly faults: HeddleError[]) {}

  /** The definitions that can have instances: the beans, and what lies beneath their decorators. */
  get buildable(): Definition[] {
    return this.definitions.concat(this.#having('inner'));
  }

  /** The definitions that were written, but make no bean of this app. */
  get absent(): Definition[] {
    return this.#having('replaced').concat(this.excluded);
  }

  get excluded(): Definition[] {
    return this.#having('excluded');
  }

  get all(): Definition[] {
    return this.buildable.concat(this.absent);
  }

  /** The app's entry takes the place of a plugin's, whichever comes first. Any other second use of a name is a fault. */
  add(entry: Entry): void {
    if (!(entry instanceof Definition)) this.#aliases.push(entry);
    const present = this.#entries.get(entry.name);
    if (!present) this.#entries.set(entry.name, entry);
    else if (isBuiltIn(present) || isOfPlugin(present) === isOfPlugin(entry))
      this.faults.push(duplicate(present, entry));
    else if (isOfPlugin(present)) this.#replace(present, entry);
    else this.#replace(entry, present);
    if (!(entry instanceof Definition) || !isOfPlugin(entry)) return;
    if (entry.source.sameClassEachTime && entry.kind === 'service') this.#pluginServices.set(entry.type!, entry);
  }

  /** As `add`, but the app's subclass of a plugin's service takes that service's place, and keeps its own name as an alias. */
  addClass(bean: Definition): void {
    if (this.#pluginServices.size === 0 || isOfPlugin(bean)) return this.add(bean);
    const service = lineage(bean.type!)
      .map((type) => this.#pluginServices.get(type))
      .find(Boolean);
    const rival = service && this.#entries.get(service.name);
    if (rival && !isOfPlugin(rival)) {
      const hint = `Only one subclass can take the place of the plugin's ${nameOf(service.type!)}. Register the others in "beans".`;
      return void this.faults.push(duplicate(rival, bean, hint));
    }
    if (service && service.name !== bean.name) {
      this.add({ name: bean.name, target: service.name, origin: bean.origin });
      this.#takenPlaces.set(bean.name, service.name);
      bean = bean.with({ name: service.name });
    }
    this.add(bean);
  }

  /** Takes the place of whatever has that name, if anything does. */
  put(entry: Entry): void {
    const place = this.#takenPlaces.get(entry.name);
    if (place !== undefined)
      entry = entry instanceof Definition ? entry.with({ name: place }) : { ...entry, name: place };
    const present = this.#entries.get(entry.name);
    if (!present) return this.add(entry);
    if (!(entry instanceof Definition)) this.#aliases.push(entry);
    this.#replace(present, entry);
  }

  override(entry: Entry): void {
    if (entry instanceof Definition) entry = entry.with({ role: 'override' });
    if (this.#entries.has(entry.name)) return this.put(entry);
    // A test may override a bean in any environment: where it does not exist, there is nothing to replace.
    if (this.isExcluded(entry.name)) return;
    const hint = 'An override replaces a bean that exists; to add one, use "beans".';
    this.faults.push(this.missing(entry.name, { path: [], wantedBy: entry.origin.where, hint }));
  }

  /** Notes an entry whose `when` did not hold, for the messages about it. */
  exclude(entry: Entry): void {
    this.#excludedAt.set(entry.name, entry);
    if (entry instanceof Definition) this.#setAside.push({ definition: entry, status: 'excluded' });
  }

  /** Before `seal`: every definition and alias. */
  entries(): Iterable<Entry> {
    return this.#entries.values();
  }

  entry(name: string): Entry | undefined {
    return this.#entries.get(name);
  }

  /** Before `seal`: takes out an entry and the aliases that lead to it, and gives their names. `by` is for messages. */
  drop(name: string, by: string): string[] {
    const entry = this.#entries.get(name);
    if (!entry) throw this.missing(name, { path: [], wantedBy: by, hint: 'Only a bean that exists can be removed.' });
    if (isBuiltIn(entry)) throw new HeddleError('INVALID_CONFIG', `${by} cannot remove "${name}", the app itself.`);
    if ('type' in entry && entry.type) this.#droppedBy.set(entry.type, by);
    const names = new Set([name]);
    for (const each of names) {
      this.#entries.delete(each);
      this.#names = undefined;
      this.#typesReplacedAt.delete(each);
      this.#droppedBy.set(each, by);
      for (const alias of this.#aliases) {
        if (alias.target === each && this.#entries.get(alias.name) === alias) names.add(alias.name);
      }
    }
    return [...names];
  }

  /** Before `seal`: puts what `change` returns in the place of each definition, replaced ones included. */
  revise(change: (definition: Definition) => Definition): void {
    this.#entries.forEach((entry) => {
      const changed = entry instanceof Definition ? change(entry) : entry;
      if (changed !== entry) this.#entries.set(entry.name, changed);
    });
    for (const each of this.#setAside) if (each.status === 'replaced') each.definition = change(each.definition);
  }

  /** Ends registration. Each definition gets its aliases, and the classes of those that it replaced. */
  seal(): void {
    const entries = [...this.#entries.values()];
    const followed = new Map<string, Definition | undefined>();
    const aliasesOf = new Map<Entry | undefined, string[]>();
    for (const entry of this.#aliases.length > 0 ? entries : NONE)
      if (!(entry instanceof Definition)) append(aliasesOf, this.#follow(entry, followed), entry.name);
    const definitions = entries.filter((entry) => entry instanceof Definition);
    if (aliasesOf.size + this.#typesReplacedAt.size === 0) return void (this.definitions = definitions);
    this.definitions = definitions.map((bean) => {
      const aliases = aliasesOf.get(bean) ?? NONE;
      if (aliases.length === 0 && !this.#typesReplacedAt.has(bean.name)) return bean;
      const names = [bean.name, ...aliases];
      const replacedTypes = names.flatMap((name) => this.#typesReplacedAt.get(name) ?? []);
      const complete = bean.with({ aliases, otherTypes: [...bean.otherTypes, ...replacedTypes] });
      for (const name of names) this.#entries.set(name, complete);
      return complete;
    });
  }

  /** Right after `seal`: puts each bean beneath its decorators, the first innermost. */
  decorate(decorators: ReadonlyMap<Definition, readonly ((inner: Definition) => Definition)[]>): void {
    if (decorators.size === 0) return;
    this.definitions = this.definitions.map((bean) => {
      for (const wrap of decorators.get(bean) ?? NONE) {
        this.#setAside.push({ definition: bean, status: 'inner' });
        bean = wrap(bean);
        for (const name of [bean.name, ...bean.aliases]) this.#entries.set(name, bean);
      }
      return bean;
    });
    this.#soleOfType = this.#byExactType = this.#bySupertype = this.#primaries = undefined;
  }

  /** Whether `when` removed the entry of that name, and no other has taken the name. */
  isExcluded(name: string): boolean {
    return this.#excludedAt.has(name) && !this.#entries.has(name);
  }

  /** Whether the name is in use, even by an alias that leads nowhere. */
  knows(name: string): boolean {
    return this.#entries.has(name);
  }

  named(name: string): Definition | undefined {
    const entry = this.#entries.get(name);
    return entry instanceof Definition ? entry : undefined;
  }

  /** The beans declared to be of that class or marker. */
  declaredAs(type: Class): readonly Definition[] {
    this.#bySupertype ??= this.#index((bean) => typesOf(bean).flatMap(supertypesOf));
    return this.#bySupertype.get(type) ?? NONE;
  }

  /** The beans that `key` could mean. For a class: the primary ones, else those of exactly that class, else all. */
  candidates(key: BeanKey): readonly Definition[] {
    if (typeof key === 'string') {
      const bean = this.named(key);
      return bean ? [bean] : NONE;
    }
    this.#primaries ??= this.#index((bean) => (bean.options.primary ? typesOf(bean).flatMap(supertypesOf) : NONE));
    const primaries = this.#primaries.get(key);
    const exact = primaries?.filter((bean) => typesOf(bean).includes(key));
    if (primaries) return exact!.length > 0 ? exact! : primaries;
    const sole = (this.#soleOfType ??= this.#indexSoleBeans()).get(key);
    if (sole !== null) return sole !== undefined ? [sole] : this.declaredAs(key);
    return (this.#byExactType ??= this.#index(typesOf)).get(key)!;
  }

  /** Why `key` does not lead to one bean. */
  missing(key: BeanKey, asker: Asker, candidates = this.candidates(key)): HeddleError {
    return about(this.#whyMissing(key, asker, candidates), asker.subject);
  }

  #whyMissing(key: BeanKey, { path, wantedBy, hint }: Asker, candidates: readonly Definition[]): HeddleError {
    const details = wantedBy === undefined ? [] : [`Wanted by: ${wantedBy}`];
    if (candidates.length === 0 && this.#droppedBy.has(key)) details.push(`Removed by: ${this.#droppedBy.get(key)}`);
    if (typeof key === 'string') {
      if (this.isExcluded(key)) {
        return new HeddleError('BEAN_NOT_FOUND', `No bean named ${describeValue(key)}.`, {
          path: [...path, key],
          details: [...details, removedByCondition(this.#excludedAt.get(key)!)],
          hint: IF_EXCLUDED,
        });
      }
      const suggestions = wantedBy === undefined ? suggest(key, this.#entries.keys()) : this.namesNear(key);
      // A boot says this once for all of its faults.
      if (wantedBy === undefined) details.push(...minifiedNamesAmong(this.all));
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
        hint: candidates[0]!.options.primary
          ? 'Each is primary: leave that option on one.'
          : 'Ask for one by its name, or for all with getAll().',
      });
    }
    const excluded = this.excluded.filter(({ type }) => type && supertypesOf(type).includes(key));
    this.#byClassName ??= this.#index(({ type }) => (type ? [nameOf(type)] : NONE));
    const twin = this.#byClassName.get(name)?.[0];
    return new HeddleError('BEAN_NOT_FOUND', `No bean is of the class ${name}.`, {
      path: [...path, name],
      details: [...details, ...excluded.map(removedByCondition)],
      hint:
        excluded.length > 0
          ? IF_EXCLUDED
          : twin
            ? `"${twin.name}" is of another class with that name: is its file loaded twice, say from source and from a build?`
            : 'Register it in "classes", "scan" or "beans"; give a factory its "type".',
    });
  }

  namesNear(name: string): string[] {
    const count = this.#entries.size;
    if (this.#names?.count !== count) this.#names = { count, index: new NameIndex(this.#entries.keys()) };
    return this.#names.index.near(name);
  }

  #having(status: Status): Definition[] {
    return this.#setAside.filter((each) => each.status === status).map(({ definition }) => definition);
  }

  #indexSoleBeans(): Map<Class, Definition | null> {
    const index = new Map<Class, Definition | null>();
    this.definitions.forEach((bean) => {
      const types = typesOf(bean);
      for (let at = 0; at < types.length; at++) {
        // One look-up for each class: the size tells whether it was there already.
        if (index.size === index.set(types[at]!, bean).size) index.set(types[at]!, null);
      }
    });
    return index;
  }

  #index<Key>(keysOf: (bean: Definition) => readonly Key[]): Map<Key, Definition[]> {
    const index = new Map<Key, Definition[]>();
    this.definitions.forEach((bean) => {
      const keys = keysOf(bean);
      if (keys.length === 0) return;
      for (const key of keys) {
        const beans = index.get(key);
        if (!beans) index.set(key, [bean]);
        else if (beans.at(-1) !== bean) beans.push(bean);
      }
    });
    return index;
  }

  #replace(present: Entry, entry: Entry): void {
    if (isBuiltIn(present)) return void this.faults.push(duplicate(present, entry));
    this.#entries.set(entry.name, entry);
    if (!(present instanceof Definition)) return;
    // Whoever asks for the class or for a list gets the new bean where they would have got the old one.
    const { order = present.options.order, primary = present.options.primary } = (entry.options ?? {}) as ChoiceOptions;
    if (entry instanceof Definition && entry.kind !== 'aspect' && (order ?? primary) !== undefined)
      this.#entries.set(entry.name, entry.with({ options: { ...entry.options, order, primary } }));
    this.#setAside.push({ definition: present, status: 'replaced' });
    for (const type of typesOf(present)) append(this.#typesReplacedAt, entry.name, type);
  }

  /** `known` has the aliases that were followed before, so that a long chain is walked once. */
  #follow(alias: Alias, known: Map<string, Definition | undefined>): Definition | undefined {
    const path = new Set<string>();
    for (let step = alias; ;) {
      path.add(step.name);
      const next = known.get(step.target) ?? this.#entries.get(step.target);
      if (next instanceof Definition) {
        for (const name of path) known.set(name, next);
        return next;
      }
      if (this.isExcluded(step.target)) {
        // An alias exists only as long as its bean does.
        this.#entries.delete(alias.name);
        this.#excludedAt.set(alias.name, this.#excludedAt.get(step.target)!);
        return undefined;
      }
      if (!next || known.has(step.target)) {
        if (!next && step === alias)
          this.faults.push(this.missing(step.target, { path: [...path], wantedBy: step.origin.where }));
        for (const name of path) known.set(name, undefined);
        return undefined;
      }
      if (path.has(next.name)) {
        const summary = `The aliases ${[...path].sort().join(', ')} lead to no bean.`;
        const hint = 'Point one of them at a bean.';
        this.faults.push(new HeddleError('CIRCULAR_DEPENDENCY', summary, { path: [...path, next.name], hint }));
        return undefined;
      }
      step = next;
    }
  }
}

/** The classes that find the bean, without their supertypes. */
export function typesOf(bean: Definition): readonly Class[] {
  const { type, otherTypes } = bean;
  if (type === undefined || !bean.foundByType) return otherTypes;
  return otherTypes.length === 0 ? [type] : [type, ...otherTypes];
}

function removedByCondition({ name, origin }: Entry): string {
  return `Removed by "when": ${name}, at ${origin.where}`;
}

function isOfPlugin({ origin }: Entry): boolean {
  return origin.plugin !== undefined;
}

function isBuiltIn(entry: Entry): boolean {
  return entry instanceof Definition && entry.role === 'built-in';
}

function append<K, V>(lists: Map<K, V[]>, key: K, value: V): void {
  if (!lists.get(key)?.push(value)) lists.set(key, [value]);
}

function duplicate(
  first: Entry,
  second: Entry,
  otherwise = 'Rename one, or put the one that should win in "overrides".',
): HeddleError {
  const [a, b] = [first, second].map((entry) =>
    entry instanceof Definition && entry.source.sameClassEachTime ? entry.type : undefined,
  );
  const collide = a && b && a !== b && nameOf(a) === nameOf(b);
  const hint = isBuiltIn(first)
    ? 'The app keeps that name for itself: choose another.'
    : collide
      ? `Two classes are called ${nameOf(a)}. Give one the option { name }; if a minifier named them, have it keep class names.`
      : otherwise;
  return about(
    new HeddleError('DUPLICATE_BEAN', `Two beans are named "${first.name}".`, {
      path: [first.name],
      details: [`First: ${first.origin.where}`, `Second: ${second.origin.where}`],
      hint,
    }),
    [{ type: b }, { type: a }],
  );
}

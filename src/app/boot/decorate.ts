// The option `decorate`. A decorator's object takes the place of a bean's, so it could answer a guarded method without
// the guard ever running. This file applies the decorators, and refuses an object that could.
import { types } from 'node:util';
import type { Advisable } from '../../aop/weaver.js';
import { NONE, type Definition } from '../../container/definition/definition.js';
import type { Registry } from '../../container/definition/registry.js';
import { decoratorSource } from '../../container/definition/sources.js';
import { beanFailed, gather } from '../../container/errors.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { invalid } from '../../errors/options.js';
import { about, NO_DECLARATION } from '../../errors/subjects.js';
import { hasEnforcedAnnotations } from '../../meta/metadata/annotations.js';
import {
  classOf,
  findDescriptor,
  isClassSyntax,
  isObject,
  nameOfMember,
  type MemberName,
} from '../../meta/reflect/classes.js';
import { isInstance, isLanguagePrototype } from '../../support/values.js';
import type { Config, NamedEntry } from '../config/read.js';
import type { App } from '../types.js';
import { isAdvisable, type WeavingAdapter } from './weaving-adapter.js';

type Decorate = (inner: unknown, app: App) => unknown;

interface Parts {
  readonly app: App;
  readonly config: Config;
  readonly registry: Registry;
  readonly weaving: WeavingAdapter;
  readonly faults: HeddleError[];
}

/** What one call of a decorator did. */
interface Decoration {
  readonly where: string;
  readonly bean: Definition;
  /** The instance beneath all decorators. */
  readonly original: object;
  readonly inner: object;
  readonly outer: object;
  /** The members that the decorator replaced on `inner` itself. */
  readonly patched: ReadonlySet<MemberName>;
  /** Set if `outer` is advised too. */
  readonly woven: Advisable | undefined;
}

export class BeanDecorators {
  /** The latest of each decorator, to be checked again when a guard is added. */
  readonly #latest = new Map<NamedEntry, Decoration>();
  readonly #originals = new WeakMap<object, object>();
  readonly #advisables = new Map<NamedEntry, Advisable>();

  constructor(private readonly context: Parts) {}

  /** Right after the registry is sealed. `removed` names the beans that `define` took out, whose decorators go too. */
  register(removed: ReadonlySet<string> | undefined): void {
    const { config, registry, faults } = this.context;
    const wrappers = new Map<Definition, ((inner: Definition) => Definition)[]>();
    for (const source of config.sources) {
      // An environment's decorator takes the place of the one that its source has for that name.
      for (const entry of new Map(source.definitions('decorate').map((each) => [each.name, each])).values()) {
        if (removed?.has(entry.name)) continue;
        const bean = registry.named(entry.name);
        const fault = this.#refusal(entry, bean);
        if (fault) faults.push(about(fault, typeof entry.value === 'function' ? { fn: entry.value } : NO_DECLARATION));
        else if (bean) wrappers.set(bean, [...(wrappers.get(bean) ?? NONE), (inner) => this.#wrap(inner, entry)]);
      }
    }
    if (wrappers.size > 0) registry.decorate(wrappers);
  }

  bypassedGuards(): HeddleError[] {
    return [...this.#latest.values()].flatMap((decoration) => this.#bypassed(decoration));
  }

  #refusal({ name, value, origin: { where } }: NamedEntry, bean: Definition | undefined): HeddleError | undefined {
    const { registry } = this.context;
    if (typeof value !== 'function' || isClassSyntax(value))
      return invalid(where, 'a function: (inner, app) => outer', value);
    if (!bean) return registry.isExcluded(name) ? undefined : registry.missing(name, { path: NONE, wantedBy: where });
    const cannot = (what: string, hint: string): HeddleError =>
      new HeddleError('INVALID_CONFIG', `${where} cannot decorate "${name}": it is ${what}.`, { path: [name], hint });
    if (bean.role === 'built-in') return cannot('the app itself', 'Decorate the beans that use it.');
    if (bean.kind === 'aspect') return cannot('an aspect', 'Replace it in "overrides", with a subclass.');
    // Until the decorators are on, only the name of a binding delegates.
    if (!bean.source.delegate) return undefined;
    return cannot(
      "an inversify module's binding",
      'inversify would go on injecting the inner object. Use its onActivation().',
    );
  }

  #wrap(inner: Definition, entry: NamedEntry): Definition {
    const { where } = entry.origin;
    const bean = inner.undecorated;
    const failed = (cause: unknown): never => {
      throw beanFailed(`The decorator at ${where}`, [bean.name], cause);
    };
    const decorate = (instance: unknown): unknown => {
      const before = isObject(instance) && isAdvisable(bean) ? Object.getOwnPropertyDescriptors(instance) : undefined;
      const accept = (outer: unknown): unknown => {
        if (outer === undefined && instance !== undefined) {
          const hint = 'Return the object that is to take its place, or the one that was given.';
          throw new HeddleError('BEAN_FAILED', `The decorator at ${where} returned nothing.`, {
            path: [bean.name],
            hint,
          });
        }
        if (isObject(outer)) this.#admit(entry, bean, instance, outer, before);
        return outer;
      };
      let outer: unknown;
      try {
        outer = (entry.value as Decorate)(instance, this.context.app);
      } catch (cause) {
        failed(cause);
      }
      return isInstance(outer, Promise) && !bean.source.computedAtEachUse ? outer.then(accept, failed) : accept(outer);
    };
    const { order, primary } = inner.options;
    const options = { ...(order !== undefined && { order }), ...(primary && { primary }), decoratedAt: where };
    return inner.with({ source: decoratorSource(inner, decorate), inner, options });
  }

  /** Weaves `outer` if its own class carries enforced annotations, and throws if it bypasses a guard of the bean. */
  #admit(
    entry: NamedEntry,
    bean: Definition,
    inner: unknown,
    outer: object,
    before: PropertyDescriptorMap | undefined,
  ): void {
    const { weaving } = this.context;
    weaving.noteValue(outer);
    const type = classOf(outer);
    const isPlainInstance =
      outer !== inner && !types.isProxy(outer) && Object.getPrototypeOf(outer) === type?.prototype;
    const woven = isPlainInstance && hasEnforcedAnnotations(type!) ? this.#advisableFor(entry, bean) : undefined;
    if (woven) weaving.weaver.weave(woven, outer);
    if (!before || !isObject(inner)) return;

    const original = this.#originals.get(inner) ?? inner;
    this.#originals.set(outer, original);
    const isPatched = (key: MemberName): boolean => {
      const now = Object.getOwnPropertyDescriptor(inner, key)!;
      return !Object.hasOwn(before, key) || now.value !== before[key]!.value || now.get !== before[key]!.get;
    };
    const patched = new Set(Reflect.ownKeys(inner).filter(isPatched));
    const decoration = { where: entry.origin.where, bean, original, inner, outer, patched, woven };
    const faults = this.#bypassed(decoration);
    if (faults.length > 0) throw gather(faults);
    this.#latest.set(entry, decoration);
  }

  #advisableFor(entry: NamedEntry, { name, aliases, singleton }: Definition): Advisable {
    if (!this.#advisables.has(entry)) {
      this.#advisables.set(entry, { name, aliases, type: undefined, singleton });
      this.context.weaving.weaver.declare(this.#advisables.get(entry)!, false);
    }
    return this.#advisables.get(entry)!;
  }

  /** A guarded method is safe if `outer` lacks it, has the very method of `inner`, or is under the same guards. */
  #bypassed({ where, bean, original, inner, outer, patched, woven }: Decoration): HeddleError[] {
    const { weaving } = this.context;
    const guards = weaving.guardsOf(bean, original);
    if (guards.byMethod.size === 0) return [];
    const met = woven && weaving.guardsOf(woven, outer).byMethod;
    const added = guards.ofAll.length > 0 ? methodNames(outer).filter((key) => !(key in original)) : NONE;
    const bypassed = [...guards.byMethod.keys(), ...added].filter((key) => {
      if (!patched.has(key) && leavesAlone(outer, inner, key)) return false;
      return !(guards.byMethod.get(key) ?? guards.ofAll).every((guard) => met?.get(key)?.includes(guard));
    });
    if (bypassed.length === 0) return [];
    const methods = bypassed.map((key) => `${nameOfMember(key)}()`).join(', ');
    return [
      new HeddleError(
        'GUARD_BYPASSED',
        `The decorator at ${where} could answer ${methods} of "${bean.name}" without its guard.`,
        {
          path: [bean.name],
          hint: "Use around advice instead, or leave that method as it is, or give the outer object's class the same annotations.",
        },
      ),
    ];
  }
}

/** Whether `outer` lacks the member, or has the very one of `inner`. */
function leavesAlone(outer: object, inner: object, key: MemberName): boolean {
  const own = findDescriptor(inner, key);
  if (own && !('value' in own)) {
    // Reading a guarded accessor would run its guard, and a proxy may answer whatever its descriptors say.
    const other = findDescriptor(outer, key);
    return !types.isProxy(outer) && (!other || (other.get === own.get && other.set === own.set));
  }
  const member: unknown = Reflect.get(outer, key);
  return member === undefined || member === Reflect.get(inner, key);
}

/** The names of the object's functions, own and inherited. No getter runs. */
function methodNames(object: object): MemberName[] {
  const names = new Set<MemberName>();
  for (let owner = object; owner !== null && !isLanguagePrototype(owner); owner = Object.getPrototypeOf(owner)) {
    for (const key of Reflect.ownKeys(owner)) {
      if (typeof Object.getOwnPropertyDescriptor(owner, key)!.value === 'function') names.add(key);
    }
  }
  return [...names];
}

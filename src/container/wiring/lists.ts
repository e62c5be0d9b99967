// Each `all(Type)` becomes an unregistered prototype whose arguments are the members. So a list gets what any bean does:
// waiting for members that start asynchronously, cycles, the checks on scopes, and the fast path.
import { HeddleError } from '../../errors/heddle-error.js';
import { supertypesOf } from '../../meta/metadata/markers.js';
import { classOf, nameOf, type Class } from '../../meta/reflect/classes.js';
import { Definition } from '../definition/definition.js';
import type { Registry } from '../definition/registry.js';
import { listSource } from '../definition/sources.js';
import { stateOf, type BeanState } from './state.js';

const ORIGIN = { where: 'a list', bootOrder: 0, plugin: undefined };

export class Lists {
  readonly #byType = new Map<Class, Map<string, BeanState>>();
  readonly #gotten = new Map<Class, { readonly size: number; readonly list: Definition }>();
  #withSeveral: readonly Definition[] | undefined;
  /** The singletons without a declared type: those that have been built by their classes, and the rest. */
  readonly #turnedOut = new Map<Class, Definition[]>();
  #unbuilt: readonly BeanState[] | undefined;

  constructor(private readonly registry: Registry) {}

  /** The list to inject into a field or an argument of `asker`, which is no bean if it is undefined. */
  toInject(type: Class, asker: Definition | undefined, inField: boolean): BeanState {
    const lists = this.#byType.get(type) ?? new Map<string, BeanState>();
    const key = `${inField} ${asker?.scope} ${asker?.name}`;
    if (!lists.has(key)) {
      const members = this.registry.declaredAs(type);
      const isShortLived = ({ scope, source }: Definition): boolean =>
        source.computedAtEachUse || (scope === 'request' && asker?.scope !== 'request');
      const live = inField && members.some((bean) => bean.name !== asker?.name && isShortLived(bean));
      this.#byType.set(type, lists.set(key, stateOf(this.#define(type, members, asker, live))));
    }
    return lists.get(key)!;
  }

  /** The beans declared to be of `type`, and the built singletons of factories that declare no type and turned out so. */
  foundAs(type: Class): readonly Definition[] {
    const declared = this.registry.declaredAs(type);
    this.#unbuilt ??= this.registry.definitions.filter((bean) => !bean.type && bean.singleton).map(stateOf);
    for (const { ready, instance, definition } of this.#unbuilt) {
      for (const each of ready ? typesOfInstance(instance) : []) {
        if (!this.#turnedOut.get(each)?.push(definition)) this.#turnedOut.set(each, [definition]);
      }
    }
    this.#unbuilt = this.#unbuilt.filter(({ ready }) => !ready);
    const turnedOut = this.#turnedOut.get(type)?.filter((bean) => stateOf(bean).ready) ?? [];
    if (turnedOut.length === 0) return declared;
    const found = new Set([...declared, ...turnedOut]);
    return this.registry.definitions.filter((bean) => found.has(bean));
  }

  /** The list for `getAll`. It is made up again when another factory without a type has turned out to belong in it. */
  toGet(type: Class): Definition {
    const found = this.foundAs(type);
    if (this.#gotten.get(type)?.size !== found.length)
      this.#gotten.set(type, { size: found.length, list: this.#define(type, found, undefined, false) });
    return this.#gotten.get(type)!.list;
  }

  /** A warning if the factory, which declares no type, has made what an injected list ought to hold. */
  missedBy(factory: Definition, instance: unknown): HeddleError | undefined {
    const type = this.#byType.size > 0 && typesOfInstance(instance).find((each) => this.#byType.has(each));
    if (!type) return undefined;
    const summary = `"${factory.name}" is of the class ${nameOf(type)}, but is in no injected list of that class.`;
    const hint = `A list is made up before any factory runs. Give this one { type: ${nameOf(classOf(instance)!)} }.`;
    return new HeddleError('UNLISTED_BEAN', summary, { path: [factory.name], hint });
  }

  #define(type: Class, found: readonly Definition[], asker: Definition | undefined, live: boolean): Definition {
    this.#withSeveral ??= this.registry.definitions.filter(({ source }) => source.several !== undefined);
    const expanded = new Map<Definition, Definition>();
    for (const bean of this.#withSeveral) {
      const several = bean.source.several!(type, asker?.type);
      if (several) expanded.set(bean, several);
    }
    const wanted = new Set(found.filter(({ name }) => name !== asker?.name));
    const all =
      expanded.size === 0
        ? [...wanted]
        : this.registry.definitions.filter((bean) => wanted.has(bean) || expanded.has(bean));
    const members = all.sort((a, b) => a.order - b.order).map((bean) => expanded.get(bean) ?? bean);
    const source = listSource(members, new Set(expanded.values()), live);
    return new Definition({
      name: `all(${nameOf(type)})`,
      role: 'unregistered',
      source,
      origin: ORIGIN,
      scope: 'prototype',
    });
  }
}

function typesOfInstance(instance: unknown): readonly Class[] {
  const type = classOf(instance);
  return type ? supertypesOf(type) : [];
}

// Unfolds the wiring plans of a prototype or request bean, and of all that it needs, into one tree that can be followed
// without the scheduler. Following it must do what the scheduler does with the same plans; test/container/fast-path
// compares the two on random graphs.
import type { Instantiator } from '../creation/instantiator.js';
import { NO_HOOKS } from '../definition/lifecycle-methods.js';
import { beanFailed, cannotSet } from '../errors.js';
import type { BeanState, Dependency, FieldDependency } from '../wiring/state.js';

const MOST_INSTANCES = 100;

/** How to get one argument, one field's value, or the bean that was asked for. */
export type Recipe =
  | { readonly kind: 'constant'; readonly value: unknown }
  | { readonly kind: 'supplied'; readonly slot: number }
  | ComputedRecipe
  | ClassRecipe;

/** Follows a recipe, given the active request's instances if it needs them. */
export type Maker = (slots: unknown[]) => unknown;

/** Turns what a step threw into the error for the caller. */
export type Wrap = (cause: unknown) => unknown;

/** A list or a live bean. */
export interface ComputedRecipe {
  readonly kind: 'computed';
  readonly args: readonly Recipe[];
  readonly create: (args: unknown[]) => unknown;
  readonly wrap: Wrap;
  /** A throw refuses the value. */
  readonly check: ((value: unknown) => void) | undefined;
}

export interface ClassRecipe {
  readonly kind: 'class';
  /** Where a request bean is kept. It is stored before its fields are made, since their constructors may fetch it. */
  readonly slot: number | undefined;
  readonly type: new (...args: unknown[]) => object;
  readonly args: readonly Recipe[];
  readonly prepare: ((instance: object) => unknown) | undefined;
  readonly wrap: Wrap;
  /** As in the scheduler, which are undefined is decided before any is set: a setter may fill another field. */
  readonly fields: readonly FieldRecipe[];
  readonly observe: ((instance: object) => void) | undefined;
}

export interface FieldRecipe extends Pick<FieldDependency, 'field' | 'byName'> {
  readonly value: Recipe;
  /** Takes the place of an assignment, where that would not do. */
  readonly define: ((instance: object, value: unknown) => void) | undefined;
  readonly wrap: Wrap;
}

export interface RootRecipe {
  readonly recipe: Recipe;
  /** The request beans in it, without those that only another request bean needs. */
  readonly requestBeans: readonly string[];
  readonly suppliedSlots: readonly number[];
}

/**
 * Gives nothing unless the graph is small, has no cycle, and holds only classes without hooks, lists, live beans and
 * beans that are ready.
 */
export function recipeFor(root: BeanState, instantiator: Instantiator): RootRecipe | undefined {
  const { host, requests } = instantiator;
  const suppliedSlots = new Set<number>();
  const requestBeans = new Set<string>();
  let instances = 0;
  let isPossible = true;

  const recipeOf = ({ bean, instance }: Dependency, above: readonly BeanState[]): Recipe => {
    if (!bean || bean.ready) return { kind: 'constant', value: bean ? bean.instance : instance };
    const { definition, plan, scope, slot } = bean;
    const { source } = definition;
    if (scope === 'request' && !above.some((each) => each.scope === 'request')) requestBeans.add(bean.name);
    if (source.supplied) {
      suppliedSlots.add(slot);
      return { kind: 'supplied', slot };
    }
    isPossible &&= isPlain(bean) && !above.includes(bean) && instances++ < MOST_INSTANCES;
    if (!isPossible) return NOTHING;

    const chain = [...above, bean];
    const path = pathOf(chain);
    const args = plan.args.map((arg) => recipeOf(arg, chain));
    if (!source.onlyConstructs) {
      return {
        kind: 'computed',
        args,
        create: (values) => source.create!(definition, values),
        wrap: (cause) => beanFailed('The factory', path, cause),
        check: source.givenAtRunTime ? (value) => host.checkGiven(definition.name, value) : undefined,
      };
    }
    const observe = (made: object): void =>
      instantiator.callObservers(bean, made, requests.lifetimeFor(requests.current()), () => path);
    const prepare = host.preparerFor(definition);
    return {
      kind: 'class',
      slot: scope === 'request' ? slot : undefined,
      type: (prepare?.type ?? definition.type) as ClassRecipe['type'],
      args,
      prepare,
      wrap: (cause) => beanFailed('The constructor', path, cause),
      fields: plan.fields.map((each) => fieldRecipe(each, each.live ? NOTHING : recipeOf(each, chain), path)),
      observe: instantiator.observers.length > 0 ? observe : undefined,
    };
  };

  const fieldRecipe = (dependency: FieldDependency, value: Recipe, path: readonly string[]): FieldRecipe => {
    const { field, byName, live } = dependency;
    const define = (target: object, instance: unknown): void =>
      instantiator.setField(target, dependency, { instance }, () => path);
    if (live || field === '__proto__') return { field, byName, value, define, wrap: (cause) => cause };
    return { field, byName, value, define: undefined, wrap: (cause) => cannotSet(field, path, cause) };
  };

  const recipe = recipeOf({ bean: root, instance: undefined }, []);
  return isPossible ? { recipe, requestBeans: [...requestBeans], suppliedSlots: [...suppliedSlots] } : undefined;
}

const NOTHING: Recipe = { kind: 'constant', value: undefined };

function isPlain(bean: BeanState): boolean {
  const { source } = bean.definition;
  if ((bean.scope !== 'prototype' && bean.scope !== 'request') || bean.handedOutEarly) return false;
  if (source.onlyConstructs) return bean.plan.hooks === NO_HOOKS && !bean.wantsInjectionPoint;
  return source.isList === true || bean.isLive;
}

/** A decorator and its inner bean share a name, which is listed once. */
function pathOf(chain: readonly BeanState[]): string[] {
  return chain.filter((each, index) => chain[index - 1]?.definition.inner !== each.definition).map(({ name }) => name);
}

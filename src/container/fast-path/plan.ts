// A prototype or request bean that is asked for often gets a recipe: all that the builder would do for it, worked out once.
import { readsLive, type Bean, type FieldLink, type Link } from '../definition/bean.js';
import { NO_HOOKS } from '../definition/lifecycle-methods.js';
import type { InstanceHost, Instances } from '../creation/instantiator.js';

const MOST_INSTANCES = 100;

export type Ingredient = { readonly constant: unknown } | { readonly suppliedSlot: number } | Recipe;

export interface Recipe {
  readonly bean: Bean;
  readonly path: readonly string[];
  readonly args: readonly Ingredient[];
  /** Nothing where the host leaves its instances alone. */
  readonly prepare: ((instance: object) => unknown) | undefined;
  readonly fields: readonly FieldRecipe[];
}

export type FieldRecipe = FieldLink & ({ readonly value: Ingredient } | { readonly accessor: PropertyDescriptor });

export interface Plan {
  readonly root: Ingredient;
  /** Nothing if it needs no request; else the slots that the request must have been given. */
  readonly suppliedSlots: readonly number[] | undefined;
}

/** Nothing unless the graph is small, has no cycle, and holds only plain classes and beans that are ready. */
export function planRecipes(root: Bean, host: InstanceHost, instances: Instances): Plan | undefined {
  let suppliedSlots: Set<number> | undefined;
  let count = 0;
  let fit = true;

  function ingredient({ bean, instance }: Link, above: readonly Bean[]): Ingredient {
    if (!bean || bean.ready) return { constant: bean ? bean.instance : instance };
    if (bean.scope === 'request') suppliedSlots ??= new Set();
    if (bean.form === 'supplied') {
      suppliedSlots!.add(bean.slot);
      return { suppliedSlot: bean.slot };
    }
    const plain = bean.form === 'class' && !bean.factory && !bean.singleton && bean.hooks === NO_HOOKS;
    fit &&= plain && !bean.handedOutEarly && !above.includes(bean) && count++ < MOST_INSTANCES;
    fit &&= bean.fields!.every(({ field }) => field !== '__proto__');
    if (!fit) return { constant: undefined };

    const chain = [...above, bean];
    return {
      bean,
      path: chain.map(({ name }) => name),
      args: bean.args.map((link) => ingredient(link, chain)),
      prepare: host.leavesAlone(bean) ? undefined : (made) => host.prepare(bean, made),
      fields: bean.fields!.map((link) =>
        readsLive(bean, link)
          ? { ...link, accessor: instances.liveField(link.bean!) }
          : { ...link, value: ingredient(link, chain) },
      ),
    };
  }

  const top = ingredient({ bean: root, instance: undefined }, []);
  return fit ? { root: top, suppliedSlots: suppliedSlots && [...suppliedSlots] } : undefined;
}

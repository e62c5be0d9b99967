import type { Instantiator } from '../creation/instantiator.js';
import type { BeanState } from '../wiring/state.js';
import { compile } from './compile.js';
import { interpret } from './interpret.js';
import { recipeFor, type Maker } from './recipe.js';

/**
 * A function that gives an instance of a prototype or request bean without the scheduler, if its graph allows that.
 *
 * @param viaScheduler Takes over in a request that is missing, has ended, lacks a supplied bean or has tasks under way.
 */
export function fastPathFor(root: BeanState, instantiator: Instantiator, viaScheduler: () => unknown) {
  const found = recipeFor(root, instantiator);
  if (!found) return undefined;
  const { recipe, requestBeans, suppliedSlots } = found;
  const make: Maker = compile(recipe) ?? ((slots) => interpret(recipe, slots));
  if (requestBeans.length === 0) return make as () => unknown;
  const { requests } = instantiator;
  const { observer } = requests;
  return () => {
    const scope = requests.current();
    if (scope === undefined || !scope.open || scope.lifetime?.busy) return viaScheduler();
    const slots = scope.instances;
    for (let index = 0; index < suppliedSlots.length; index++)
      if (slots[suppliedSlots[index]!] === undefined) return viaScheduler();
    if (observer !== undefined) for (const name of requestBeans) observer(name, scope);
    return make(slots);
  };
}

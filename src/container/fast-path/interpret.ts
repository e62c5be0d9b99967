// Follows a recipe where the process forbids generated code. It takes the same steps as the code of compile.ts.
import type { MemberName } from '../../meta/reflect/classes.js';
import type { ClassRecipe, ComputedRecipe, Recipe } from './recipe.js';

type Instance = Record<MemberName, unknown>;

export function interpret(recipe: Recipe, slots: unknown[]): unknown {
  if (recipe.kind === 'class') return instanceFor(recipe, slots);
  if (recipe.kind === 'constant') return recipe.value;
  return recipe.kind === 'supplied' ? slots[recipe.slot] : compute(recipe, slots);
}

function compute({ args, create, wrap, check }: ComputedRecipe, slots: unknown[]): unknown {
  const values = args.map((arg) => interpret(arg, slots));
  let value: unknown;
  try {
    value = create(values);
  } catch (cause) {
    throw wrap(cause);
  }
  check?.(value);
  return value;
}

function instanceFor(recipe: ClassRecipe, slots: unknown[]): unknown {
  const { slot } = recipe;
  if (slot !== undefined && slots[slot] !== undefined) return slots[slot];
  const made = interpretedConstruction(recipe, slots);
  if (slot !== undefined) slots[slot] = made;
  try {
    if (recipe.fields.length > 0) wire(made, recipe, slots);
    recipe.observe?.(made);
  } catch (error) {
    if (slot !== undefined) slots[slot] = undefined;
    throw error;
  }
  return made;
}

function interpretedConstruction({ type, args, prepare, wrap }: ClassRecipe, slots: unknown[]): Instance {
  const values = args.length > 0 ? args.map((arg) => interpret(arg, slots)) : undefined;
  try {
    const made = values ? new type(...values) : new type();
    prepare?.(made);
    return made as Instance;
  } catch (cause) {
    throw wrap(cause);
  }
}

function wire(made: Instance, { fields, wrap }: ClassRecipe, slots: unknown[]): void {
  let wanted = fields;
  try {
    for (const each of fields)
      if (each.byName && made[each.field] !== undefined) wanted = wanted.filter((other) => other !== each);
  } catch (cause) {
    throw wrap(cause);
  }
  for (const each of wanted) {
    const value = interpret(each.value, slots);
    try {
      if (each.define) each.define(made, value);
      else made[each.field] = value;
    } catch (cause) {
      throw each.wrap(cause);
    }
  }
}

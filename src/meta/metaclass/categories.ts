// While any block uses a category, its members are on the receiver's prototype, and ask at each call whether the running
// task is inside such a block.
import { AsyncLocalStorage } from 'node:async_hooks';
import { types } from 'node:util';
import { HeddleError } from '../../errors/heddle-error.js';
import { invalid, refuseUnknownOptions } from '../../errors/options.js';
import { ANNOTATION } from '../metadata/annotations.js';
import { changeOf, type Change } from '../patching/change.js';
import { decorator, factKey, ownFacts, type ClassDecorator } from '../metadata/recording.js';
import { methodIn } from '../reflect/functions.js';
import { checkChangeable, applyChange, undoAll } from '../patching/layers.js';
import { checkFunction } from './members.js';
import { addMissingHook } from './missing-hooks.js';
import { helperMembers, instanceMembers } from './mixins.js';
import { className, stateOf, type NamePattern } from '../patching/state.js';
import { isClass, isObject, lineage, type Class } from '../reflect/classes.js';
import { shared } from '../reflect/shared-state.js';

export interface CategoryOptions {
  /** The names that the category's helper `methodMissing(self, name, args)` answers. */
  readonly methodMissing?: NamePattern;
}

export interface CategoryDeclaration extends CategoryOptions {
  readonly receiver: { readonly prototype: object };
}

interface UseBlock {
  readonly categories: readonly Class[];
  readonly outer: UseBlock | undefined;
  /** How many categories the outer blocks use. */
  readonly depth: number;
  open: boolean;
}

const CATEGORY = factKey<CategoryDeclaration>('category');

const installed = shared('installed', () => new Map<Class, { blocks: number; readonly change: Change }>());
const storage = shared('useBlocks', () => new AsyncLocalStorage<UseBlock>());

/** Says which type a class of helpers is for. Repeat it for several. */
export function Category(
  receiver: Class | BigIntConstructor | SymbolConstructor,
  options: CategoryOptions = {},
): ClassDecorator {
  if (!isClass(receiver)) throw invalid('The argument of @Category', 'a class', receiver, 'Write @Category(String).');
  if (!isObject(options) || 'addInitializer' in options) {
    throw invalid('@Category', 'called with its receiver type', receiver, 'Write @Category(String).');
  }
  refuseUnknownOptions(options, ['methodMissing'], '@Category');
  return decorator({ label: '@Category', key: CATEGORY, placements: ['class'] }, { ...options, receiver });
}

/**
 * Shows categories to `block` and to what it calls or awaits, until it returns or its promise settles.
 * An inner block's win over an outer's, and later ones in a list over earlier ones.
 */
export function use<R>(categories: Class | readonly Class[], block: () => R): R {
  const list: Class[] = Array.isArray(categories) ? [...categories] : [categories as Class];
  checkFunction('The last argument of use', block);
  const held = allOrNone(list.map((category) => () => retain(category)));
  const outer = innermostOpen(storage.getStore());
  const entered = { categories: list, outer, depth: outer ? outer.depth + outer.categories.length : 0, open: true };
  const leave = (): void => {
    entered.open = false;
    held.undo();
    // Following awaits slows every promise in the process, on Node 20 at least.
    if (installed.size === 0) storage.disable();
  };
  let result: R;
  try {
    result = storage.run(entered, block);
  } catch (error) {
    leave();
    throw error;
  }
  if (types.isPromise(result)) return result.finally(leave) as R;
  leave();
  return result;
}

function innermostOpen(block: UseBlock | undefined): UseBlock | undefined {
  let next = block;
  while (next && !next.open) next = next.outer;
  return next;
}

/** No array method is called here, since a category may stand in front of it. */
function precedenceOf(category: Class): number {
  for (let block = storage.getStore(); block; block = block.outer) {
    if (!block.open) continue;
    for (let i = block.categories.length; i > 0; i--) if (block.categories[i - 1] === category) return block.depth + i;
  }
  return 0;
}

function retain(category: Class): Change {
  const entry = installed.get(category) ?? { blocks: 0, change: install(category) };
  installed.set(category, entry);
  entry.blocks++;
  return changeOf(() => {
    if (--entry.blocks > 0) return;
    installed.delete(category);
    entry.change.undo();
  });
}

/** Gives what the nearest `@Category` says, or throws. `what` completes "… must be a class marked with". */
export function checkCategory(category: unknown, what: string) {
  const declarations = isClass(category) ? lineage(category).map((owner) => ownFacts(CATEGORY, owner)) : [];
  const nearest = declarations.find((facts) => facts.length > 0);
  if (!nearest) throw invalid(what, 'a class marked with @Category(Type)', category);
  return nearest;
}

function install(category: Class): Change {
  const nearest = checkCategory(category, 'A category');
  refuseEnforcedAnnotations(category);
  const descriptors = new Map([...helperMembers(category), ...instanceMembers(category)]);
  const hook = methodIn(descriptors.get('methodMissing'));
  descriptors.delete('methodMissing');
  const precedence = (): number => precedenceOf(category);
  const members = [...descriptors].map(([name, descriptor]) => ({ category, name, descriptor, precedence }));

  return allOrNone(
    nearest.flatMap(({ value: { receiver, methodMissing } }) => {
      const holder = receiver.prototype;
      const { categories } = stateOf(holder);
      for (const name of descriptors.keys()) checkChangeable(holder, name);
      const show = () =>
        applyChange(
          holder,
          () => descriptors.keys(),
          () => categories.push(...members),
          () => members.forEach((member) => categories.splice(categories.indexOf(member), 1)),
        );
      if (!hook && !methodMissing) return [show];
      const call = checkFunction(`The helper methodMissing of ${className(category)}`, hook);
      return [show, () => addMissingHook(holder, methodMissing!, { call }, () => precedence() > 0)];
    }),
  );
}

/** Pointcuts match a category's method as the receiver's, so its own annotations count for nothing. */
function refuseEnforcedAnnotations(category: Class): void {
  const facts = lineage(category).flatMap((owner) => ownFacts(ANNOTATION, owner));
  const name = facts.find(({ value }) => value.annotation.enforced)?.value.name;
  if (name === undefined) return;
  const summary = `@${name} is enforced, but no advice can see it in the category ${className(category)}.`;
  throw new HeddleError('ANNOTATION_UNADVISED', summary, { hint: 'Use a mixin, which brings its annotations along.' });
}

function allOrNone(steps: readonly (() => Change)[]): Change {
  const made: Change[] = [];
  try {
    for (const step of steps) made.push(step());
  } catch (error) {
    undoAll(made);
    throw error;
  }
  return changeOf(() => undoAll(made));
}

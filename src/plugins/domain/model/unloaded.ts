// An association that is not loaded throws when it is read, so that it never passes for empty. The object then lacks
// the property, and an accessor on its class answers. Tools that read all of an object's own properties never meet it.
import { HeddleError } from '../../../index.js';
import { capitalise } from './names.js';
import type { Association, Reference } from './properties.js';
import { findState, type Instance, type State } from './state.js';

const guarded = new WeakSet<Association>();
const getters = new WeakSet<object>();

export function isLoaded(object: Instance, association: Association): boolean {
  const state = findState(object);
  if (!state) return true;
  if (association.kind === 'reference') return state.unloaded?.[association.name] === undefined;
  const members = state.collections?.get(association);
  return members ? !members.added : !state.fromRow;
}

export function setLoaded(object: Instance, { name, hidden }: Association, value: unknown): void {
  Object.defineProperty(object, name, { value, writable: true, enumerable: !hidden, configurable: true });
}

/** Notes that the reference is loaded. Gives whether it was not. */
export function forgetId(state: State | undefined, { name }: Reference): boolean {
  if (state?.unloaded?.[name] === undefined) return false;
  state.unloaded[name] = undefined;
  return true;
}

/** Takes the property away. The object's state must say that it is not loaded. */
export function removeProperty(object: Instance, association: Association): void {
  if (!guarded.has(association)) {
    const guard = guardOf(association);
    // A frozen class cannot take the accessor.
    if (!Reflect.defineProperty(object.constructor.prototype, association.name, guard)) {
      return void Object.defineProperty(object, association.name, guard);
    }
    guarded.add(association);
  }
  delete object[association.name];
}

/** Whether the class's own code has put `name` on `prototype`, as a method or an accessor. */
export function definesMember(prototype: object, name: string): boolean {
  const found: { get?: object } | undefined = Object.getOwnPropertyDescriptor(prototype, name);
  return found !== undefined && !(found.get && getters.has(found.get));
}

function guardOf(association: Association): PropertyDescriptor {
  function get(this: Instance): undefined {
    if (!isLoaded(this, association)) throw notLoaded(association);
  }
  function set(this: Instance, value: unknown): void {
    if (association.kind === 'reference') forgetId(findState(this), association);
    // Replacing a list that was never seen would silently keep its members.
    else if (!isLoaded(this, association)) throw notLoaded(association);
    setLoaded(this, association, value);
  }
  getters.add(get);
  return { get, set, enumerable: false, configurable: true };
}

function notLoaded({ kind, label, name }: Association): HeddleError {
  const without = kind === 'reference' ? `${name}Id` : `addTo${capitalise(name)}()`;
  return new HeddleError('NOT_LOADED', `${label} is not loaded.`, {
    hint: `Query with { fetch: ['${name}'] }, or await object.fetch('${name}'). ${without} needs no loading.`,
  });
}

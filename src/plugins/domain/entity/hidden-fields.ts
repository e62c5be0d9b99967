// A class's own fields are defined after Entity's constructor has run, so `new` leaves the hidden ones enumerable.
import { inspect } from 'node:util';
import { attempt } from '../../../support/faults.js';
import { HIDDEN_NAMES } from '../../shared/hidden-names.js';
import { modelOf, modelOfObject } from '../model/model.js';
import { findState, Stateful, type Instance, type InstanceClass } from '../model/state.js';
import { HIDDEN } from '../store/injection.js';

/** Hides them when a printer asks for the object's own format, and then lets it print as usual. */
export function hideFieldsWhenPrinted(): void {
  Object.defineProperty(Stateful, HIDDEN_NAMES, {
    value: (type: InstanceClass) => attempt([], () => modelOf(type))?.hiddenNames ?? [],
  });
  Object.defineProperty(Stateful.prototype, inspect.custom, {
    get(this: Instance) {
      // A faulty mapping is for the boot to report.
      const model = findState(this) && attempt([], () => modelOfObject(this));
      const names = model?.hiddenNames.filter((name) => Object.hasOwn(this, name)) ?? [];
      const frozen = names.filter((name) => !Reflect.defineProperty(this, name, HIDDEN));
      return frozen.length > 0 ? () => copyWithout(this, frozen) : undefined;
    },
    set(this: object, value: unknown) {
      Object.defineProperty(this, inspect.custom, { value, writable: true, configurable: true });
    },
  });
}

function copyWithout(object: object, names: readonly string[]): object {
  const descriptors = Object.getOwnPropertyDescriptors(object);
  for (const name of names) delete descriptors[name];
  return Object.create(Object.getPrototypeOf(object), descriptors);
}

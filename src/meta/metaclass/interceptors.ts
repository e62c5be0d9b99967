import type { Change } from '../patching/change.js';
import { applyChange } from '../patching/layers.js';
import { cannotChange } from '../patching/errors.js';
import { isSimple } from '../patching/interception.js';
import { chainOf, stateOf, states, type Interceptor } from '../patching/state.js';
import type { MemberName } from '../reflect/classes.js';
import { descendantsOf } from '../patching/watchers.js';
import { shared } from '../reflect/shared-state.js';

const counter = shared('interceptors', () => ({ made: 0 }));

export function addInterceptor(holder: object, run: Interceptor['run']): Change {
  if (holder === Object.prototype) {
    throw cannotChange(holder, undefined, 'every object would be intercepted', 'Intercept a class of your own.');
  }
  const interceptor = { sequence: ++counter.made, run, isSimple: isSimple(run) };
  const { interceptors } = stateOf(holder);
  return applyChange(
    holder,
    () => namesWithinReach(holder),
    () => interceptors.push(interceptor),
    () => interceptors.splice(interceptors.indexOf(interceptor), 1),
  );
}

function namesWithinReach(holder: object): Set<MemberName> {
  const above = chainOf(holder).flatMap((next) =>
    Object.getOwnPropertyNames(next).filter(
      (name) => typeof Object.getOwnPropertyDescriptor(next, name)?.value === 'function',
    ),
  );
  const changed = [holder, ...descendantsOf(holder)].flatMap((next) => [...(states.get(next)?.slots.keys() ?? [])]);
  return new Set([...above, ...changed]);
}

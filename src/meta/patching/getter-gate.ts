// The gate of a method that a decorator such as `@autobind` has turned into a getter. The getter holds the body, so each
// function that it gives, or caches on the receiver, gets a gate.
import { methodIn, type Method } from '../reflect/functions.js';
import { createGate, gateOf, registerGate, type GatePlace } from './gate.js';
import { classWithPrototype, slotOf, type Gate } from './state.js';

export function createGetterGate(getter: Method, place: GatePlace): Gate {
  const { key } = place;
  /** The last gate that each receiver got, so that a listener can be removed again. */
  const given = new WeakMap<object, Gate>();

  function gated(value: unknown, receiver: object): unknown {
    const method = methodIn({ value });
    const { declarer, isStatic, annotations } = gate;
    if (!method || gateOf(method)?.annotations === annotations) return value;
    if (given.get(receiver)?.body !== method) {
      const each = { declarer, key, isStatic, annotations };
      given.set(receiver, createGate(method, each, true, classWithPrototype(receiver) ? undefined : receiver));
    }
    return given.get(receiver)!.fn;
  }

  function get(this: object): unknown {
    const read: unknown = Reflect.apply(getter, this, []);
    const own = Object.getOwnPropertyDescriptor(this, key);
    // The getter has read the member back, and got what it had cached with the advice around it.
    if (own && read === own.value && read === slotOf(this, key)?.installed?.value) return read;
    const cache: Method | undefined = own && Reflect.get(own, 'get');
    if (methodIn(own)) Reflect.defineProperty(this, key, { value: gated(own!.value, this) });
    else if (cache && cache !== get && !classWithPrototype(this) && Reflect.apply(cache, this, []) === read)
      Reflect.defineProperty(this, key, { get: () => gated(Reflect.apply(cache, this, []), this) });
    return gated(read, this);
  }

  const gate = registerGate({ ...place, annotations: [], body: getter, fn: get as Method, mayCallGate: true });
  return gate;
}

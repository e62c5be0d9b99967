// An enforced annotation puts its gate in as it is applied, before any code can take a reference to the bare method.
import { createGate, gateOf, type GatePlace } from '../patching/gate.js';
import { createGetterGate } from '../patching/getter-gate.js';
import { slotOf, type GateAnnotation } from '../patching/state.js';
import { isClass, prototypeOf, type Class, type MemberName } from '../reflect/classes.js';
import { methodIn, type Method } from '../reflect/functions.js';
import { shared } from '../reflect/shared-state.js';
import { metadataOf, type Application } from './recording.js';

type Written = Omit<GateAnnotation, 'onClass'>;

/** The methods that have been given a gate, by class or by a standard decorator's metadata object. */
const gatedKeys = shared('gatedKeys', () => new WeakMap<object, Set<MemberName>>());

/** Gives what a standard decorator must return. A legacy one has changed its descriptor instead. */
export function gateAnnotated(written: Written, { declarer, target, isStatic, args }: Application): Method | undefined {
  const [first, second, third] = args;
  if (target.placement === 'class') gateClass(written, first as Class, declarer);
  if (target.placement !== 'method') return undefined;
  const place = { declarer, key: target.member!, isStatic };
  const annotation = { ...written, onClass: false };
  if (typeof second === 'object') return gated(first as Method, place, annotation, [declarer]);

  // A compiler defines the descriptor after the last decorator. By hand, nobody does.
  const own = Object.getOwnPropertyDescriptor(first, place.key)!;
  const descriptor = (typeof third === 'object' && third ? third : own) as PropertyDescriptor;
  // A decorator below this one may have turned the method into a getter.
  const part = descriptor.get ? 'get' : 'value';
  const body: Method | undefined = descriptor.get ? Reflect.get(descriptor, 'get') : methodIn(descriptor);
  if (!body || slotOf(first as object, place.key)) return undefined;
  const value = gated(body, place, annotation, [declarer, metadataOf(declarer)], part === 'get');
  if (own.value === body) Reflect.defineProperty(first as object, place.key, { value });
  Reflect.set(descriptor, part, value);
  return undefined;
}

/** The methods that the class inherits get their gates at the boot, and so do those that a metaclass has changed. */
function gateClass(written: Written, type: Class, declarer: object): void {
  const prototype = isClass(type) ? prototypeOf(type) : {};
  for (const key of Reflect.ownKeys(prototype)) {
    const body = key !== 'constructor' && methodIn(Object.getOwnPropertyDescriptor(prototype, key));
    if (!body || slotOf(prototype, key)) continue;
    const place = { declarer: type, key, isStatic: false };
    const value = gated(body, place, { ...written, onClass: true }, [type, declarer, metadataOf(type)]);
    Reflect.defineProperty(prototype, key, { value });
  }
}

/** @param names What the class is known by, to decorators of either dialect. */
function gated(
  body: Method,
  place: GatePlace,
  annotation: GateAnnotation,
  names: readonly (object | undefined)[],
  isGetter = false,
): Method {
  const { declarer, key } = place;
  const present = gateOf(body);
  const hadGate = names.some((name) => name && gatedKeys.get(name)?.has(key));
  // A copy of another class's gate gets a gate around it, so that the original stays as it is.
  const isOwn = present?.key === key && names.includes(present.declarer);
  const gate = isOwn ? present : isGetter ? createGetterGate(body, place) : createGate(body, place, hadGate);
  if (isClass(declarer)) gate.declarer = declarer;
  gate.annotations.push(annotation);
  gatedKeys.set(declarer, (gatedKeys.get(declarer) ?? new Set<MemberName>()).add(key));
  return gate.fn;
}

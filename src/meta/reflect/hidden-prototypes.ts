// Some constructors, such as PrismaClient's, return a Proxy that does not report the prototype behind it. Its methods
// would go unseen, and a prototype that was built on the reported one would take them away.
import { types } from 'node:util';
import { hidden, isClassSyntax, prototypeOf, type Class } from './classes.js';

const PROBE = Symbol('probe');

/** Finds out whether the object is such a Proxy, so that `getPrototype` tells the truth about it from now on. */
export function revealPrototype(object: object, declared: Class | undefined): void {
  if (!types.isProxy(object) || hidden.prototypes?.has(object)) return;
  const shown = read(object, 'constructor');
  const [prototype] = [shown, declared]
    .flatMap((type) => (isClassSyntax(type) ? prototypeOf(type as Class) : []))
    .filter((each) => Object.prototype.isPrototypeOf.call(each, object) || readsFrom(object, each));
  if (!prototype || Object.prototype.isPrototypeOf.call(prototype, object)) return;
  (hidden.prototypes ??= new WeakMap()).set(object, prototype);
}

/** As `Reflect.setPrototypeOf`. For such a Proxy it also fails, and changes nothing, if reads would go past the new one. */
export function setPrototype(object: object, prototype: object | null): boolean {
  if (!hidden.prototypes?.has(object)) return Reflect.setPrototypeOf(object, prototype);
  const reported = Reflect.getPrototypeOf(object);
  if (!prototype || !Reflect.setPrototypeOf(object, prototype)) return false;
  const isReached = readsFrom(object, prototype);
  if (isReached) hidden.prototypes.set(object, prototype);
  // The Proxy's target is not the object that it reads from, so the reported prototype was the target's.
  else Reflect.setPrototypeOf(object, reported);
  return isReached;
}

function readsFrom(object: object, prototype: object): boolean {
  if (!Reflect.defineProperty(prototype, PROBE, { value: PROBE, configurable: true })) return false;
  const seen = read(object, PROBE);
  Reflect.deleteProperty(prototype, PROBE);
  return seen === PROBE;
}

/** A strict Proxy throws for a name that it does not know. */
function read(object: object, key: string | symbol): unknown {
  try {
    return Reflect.get(object, key);
  } catch {
    return undefined;
  }
}

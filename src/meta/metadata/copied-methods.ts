// Finds where a method was written, after other code has copied it to another prototype or name, as the usual
// `applyMixins` does. The copy is the same function, so it is looked up by identity, with or without its gate.
import { declaredMember } from '../patching/state.js';
import { readClassSource } from '../reflect/class-source.js';
import { bodyOf, isClass, sourceOf, type Class, type MemberName } from '../reflect/classes.js';
import { methodIn, type Method } from '../reflect/functions.js';
import { metadataOf } from './recording.js';
import { shared } from '../reflect/shared-state.js';

/** A place where an annotated method, or a method of an annotated class, was declared. */
export interface MethodOrigin {
  /** The class. A standard decorator on a member is not told its class, so there it is the class's metadata object. */
  readonly declarer: object;
  readonly member: MemberName;
  /** Whether a decorator of ours stood on this very function. If not, it was only found on the prototype. */
  readonly decorated: boolean;
}

const origins = shared('origins', () => new WeakMap<Method, MethodOrigin[]>());
/** Annotated classes that are not indexed yet. That waits, since other decorators may still replace their methods. */
const pending = shared('pending', () => new Set<WeakRef<Class>>());
const queued = shared('queued', () => new WeakSet<Class>());

/** Called for each annotation that is applied. `method` is the function that it stands on, if any. */
export function noteAnnotated(declarer: object, member: MemberName | undefined, method: Method | undefined): void {
  if (method && member !== undefined) addOrigin(method, { declarer, member, decorated: true });
  if (!isClass(declarer) || queued.has(declarer)) return;
  queued.add(declarer);
  pending.add(new WeakRef(declarer));
}

/** The function by which a member is known: the method, or the getter that a binding decorator has made of it. */
export function functionOf(member: PropertyDescriptor | undefined): Method | undefined {
  return methodIn(member) ?? (member && Reflect.get(member, 'get'));
}

/** Where `fn` was written, if that is anywhere but the member `member` of `type`. */
export function originsOf(fn: Method | undefined, type?: Class, member?: MemberName): MethodOrigin[] {
  if (pending.size > 0) indexPending();
  const isHere = (origin: MethodOrigin) =>
    origin.member === member && (origin.declarer === type || origin.declarer === (type && metadataOf(type)));
  const found = fn && origins.get(bodyOf(fn))?.filter((origin) => !isHere(origin) && wasWrittenAt(origin, fn));
  // sinon's spies and stubs say what they stand on.
  const inner = fn && !found?.length && methodIn(Object.getOwnPropertyDescriptor(fn, 'wrappedMethod'));
  return inner && inner !== fn ? originsOf(inner, type, member) : (found ?? []);
}

/** A class that only received a copy is no origin, or its annotations would flow back to the class that wrote it. */
function wasWrittenAt({ declarer, member, decorated }: MethodOrigin, fn: Method): boolean {
  if (!isClass(declarer) || sourceOf(declarer).includes(sourceOf(fn))) return true;
  const source = typeof member === 'string' && readClassSource(declarer);
  return source ? source.methods.has(member) : decorated;
}

function indexPending(): void {
  for (const ref of pending) {
    const declarer = ref.deref();
    if (!declarer) continue;
    queued.delete(declarer);
    for (const member of Reflect.ownKeys(declarer.prototype)) {
      const method = member !== 'constructor' && functionOf(declaredMember(declarer.prototype, member));
      if (method) addOrigin(method, { declarer, member, decorated: false });
    }
  }
  pending.clear();
}

function addOrigin(method: Method, origin: MethodOrigin): void {
  const known = origins.get(bodyOf(method)) ?? [];
  if (known.some(({ declarer, member }) => declarer === origin.declarer && member === origin.member)) return;
  origins.set(bodyOf(method), [...known, origin]);
}

// The classes that have an enforced annotation, for `weaveClasses: ['annotated']`. A standard decorator on a member is
// not told its class, so such a class is noted only when an instance shows it.
import { classOf, isClass, nameOf, type Class } from '../reflect/classes.js';
import { shared } from '../reflect/shared-state.js';
import type { Application } from './recording.js';

/** @param isInUse Whether an instance is being made, so that a throw still stops it. */
type Listener = (type: Class, isInUse: boolean) => void;

const noted = shared('annotatedClasses', () => new WeakSet<Class>());
const refs = shared('annotatedClassRefs', () => new Set<WeakRef<Class>>());
const collected = shared('annotatedCollected', () => new FinalizationRegistry<WeakRef<Class>>((r) => refs.delete(r)));
/** Those that a failed boot had, by name. */
const failed = shared('annotatedFailed', () => new Map<string, WeakRef<Class>[]>());
const listeners = shared('annotatedListeners', () => new Set<Listener>());

export function noteEnforced({ declarer, target, args: [first, context] }: Application): void {
  const type = target.placement === 'class' ? first : declarer;
  if (isClass(type)) {
    // The class's other decorators are yet to run.
    if (noteClass(type) && listeners.size > 0) queueMicrotask(() => tell(type, false));
  } else if (target.placement !== 'method') {
    // Only a method has a gate to show its class at the first call.
    (context as DecoratorContext).addInitializer(function (this: unknown) {
      if (listeners.size > 0) tell(isClass(this) ? this : classOf(this)!, true);
    });
  }
}

/** Returns whether it is new. */
export function noteClass(type: Class): boolean {
  if (noted.has(type)) return false;
  for (const older of failed.get(nameOf(type)) ?? []) refs.delete(older);
  const ref = new WeakRef(type);
  noted.add(type);
  refs.add(ref);
  collected.register(type, ref);
  return true;
}

/** From now on a new class takes the place of those of its name, so that an edit under a dev server can mend the fault. */
export function noteFailedBoot(): void {
  failed.clear();
  for (const ref of refs) {
    const type = ref.deref();
    if (type) failed.set(nameOf(type), [...(failed.get(nameOf(type)) ?? []), ref]);
  }
}

/** For a class of our own, on which a decorator is only tried out. */
export function ignoreClass(type: Class): void {
  noted.add(type);
}

/** Oldest first. */
export function annotatedClasses(): Class[] {
  return [...refs].flatMap((ref) => ref.deref() ?? []);
}

/** Tells of each later class, until the function that it returns is called. */
export function onAnnotatedClass(listener: Listener): () => void {
  listeners.add(listener);
  return () => void listeners.delete(listener);
}

function tell(type: Class, isInUse: boolean): void {
  for (const listener of listeners) listener(type, isInUse);
}

// The classes that have an enforced annotation, for `weaveClasses: ['annotated']`. A standard decorator on a member is
// not told its class, so such a class is noted only when its first instance is made.
import { classOf, isClass, lineage, nameOf, type Class } from '../reflect/classes.js';
import { shared } from '../reflect/shared-state.js';
import { metadataOf, type Application } from './recording.js';

/** @param isInUse Whether a throw must stop the instance that is being made, since no gate would stop its use. */
type Listener = (type: Class, isInUse: boolean) => void;

const noted = shared('annotatedClasses', () => new WeakSet<Class>());
const refs = shared('annotatedClassRefs', () => new Set<WeakRef<Class>>());
const collected = shared('annotatedCollected', () => new FinalizationRegistry<WeakRef<Class>>((r) => refs.delete(r)));
/** Those that a failed boot had, by name. */
const failed = shared('annotatedFailed', () => new Map<string, WeakRef<Class>[]>());
const listeners = shared('annotatedListeners', () => new Set<Listener>());

/** The metadata objects of the classes whose first instance will note them. */
const awaited = new WeakSet<object>();

export function noteEnforced({ declarer, target, isStatic, args: [first, context] }: Application): void {
  const type = target.placement === 'class' ? first : declarer;
  if (isClass(type)) return noteDefined(type);
  if (target.placement !== 'method') {
    return (context as DecoratorContext).addInitializer(function (this: unknown) {
      if (listeners.size > 0) tell(isClass(this) ? this : classOf(this)!, true);
    });
  }
  // A gate would show the class too, but not to a call of a detached method, or of one that only a pointcut selects.
  if (awaited.has(declarer) && !isStatic) return;
  if (!isStatic) awaited.add(declarer);
  let isNoted = false;
  (context as DecoratorContext).addInitializer(function (this: unknown) {
    if (isNoted) return;
    isNoted = true;
    if (isClass(this)) return noteDefined(this);
    const shown = classOf(this);
    const owner = shown && (lineage(shown).find((each) => metadataOf(each) === declarer) ?? shown);
    if (owner && noteClass(owner)) tell(owner, false);
  });
}

function noteDefined(type: Class): void {
  // The class's other decorators are yet to run.
  if (noteClass(type) && listeners.size > 0) queueMicrotask(() => tell(type, false));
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

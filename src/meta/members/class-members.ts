// Describes the join points that are no instance methods: static methods, and the reads and writes of accessors.
import {
  ANNOTATION,
  annotationsOf,
  STATIC_ANNOTATION,
  staticAnnotationsAt,
  type AnnotationUse,
} from '../metadata/annotations.js';
import { factsOf, isInUse, ownFacts, type Fact, type Placement } from '../metadata/recording.js';
import { isWrittenAsync, writtenMethod } from '../metadata/written-methods.js';
import { isClass, lineage, nameOfMember, sourceOf, type Class, type MemberName } from '../reflect/classes.js';
import { isAsync, methodIn } from '../reflect/functions.js';
import {
  classWithPrototype,
  declaredMember,
  methodBehindAccessor,
  prototypesOf,
  unadvisedOwn,
} from '../weaving-support.js';
import { isConstructor } from '../reflect/function-traits.js';
import type { Access, Shadow } from './shadows.js';
import type { TypeFacts } from './types.js';

const NONE: readonly never[] = [];
const ACCESSES: readonly Access[] = ['get', 'set'];
const ON_ACCESSORS: readonly Placement[] = ['accessor', 'getter', 'setter'];
/** A standard decorator on the other half of an accessor says nothing about this one. */
const OTHER_HALF = { get: 'setter', set: 'getter' } as const;

export function hasAnnotatedAccessors(type: Class): boolean {
  return isInUse(ANNOTATION) && lineage(type).some((owner) => factsOf(owner).some(annotatesAccessor));
}

function annotatesAccessor({ key, placement }: Fact<unknown>): boolean {
  return placement !== 'method' && key === ANNOTATION && ON_ACCESSORS.includes(placement);
}

/** Without a class, whether any class has them. */
export function hasAnnotatedStatics(type?: Class): boolean {
  return (
    isInUse(STATIC_ANNOTATION) &&
    (!type || lineage(type).some((owner) => ownFacts(STATIC_ANNOTATION, owner).length > 0))
  );
}

export function hasEnforcedStatics(type: Class): boolean {
  const hasOne = (owner: Class) => ownFacts(STATIC_ANNOTATION, owner).some(({ value }) => value.annotation.enforced);
  return isInUse(STATIC_ANNOTATION) && lineage(type).some(hasOne);
}

/** One of the language's own, such as `Map`. Heddle uses those itself, so it never changes them for advice. */
export function isNativeClass(type: Class): boolean {
  return sourceOf(type).endsWith('{ [native code] }');
}

/** The accessors on `base` and the prototypes above it. */
export function accessorsOf(base: object | null, { type, types }: TypeFacts): Shadow[] {
  const chain = prototypesOf(base);
  const typeOf = (owner: object) => types.of(classWithPrototype(owner) ?? type);
  return nearestMembers(chain).flatMap(({ key, member, owners }) =>
    describeAccessor(key, member, owners.map(typeOf), false),
  );
}

/** An accessor that the instance has of its own, as an object literal's is. */
export function ownAccessors(instance: object, key: MemberName, type: TypeFacts): Shadow[] {
  const member = unadvisedOwn(instance, key);
  return member && !methodBehindAccessor(instance, key) ? describeAccessor(key, member, [type], false) : [];
}

/** What a plain field would be as an accessor. */
export function plainField(key: string, type: TypeFacts): Shadow[] {
  return describeAccessor(key, { get() {}, set() {} }, [type], false);
}

/** The static methods and accessors of the class, inherited ones too. */
export function staticsOf({ type, types }: TypeFacts): Shadow[] {
  const chain = prototypesOf(type).filter((owner) => isClass(owner) && !isNativeClass(owner));
  return nearestMembers(chain).flatMap(({ key, member, owners }) => {
    const declarers = owners.map((owner) => types.of(owner as Class));
    const written = owners.flatMap((owner) => writtenMethod(owner, key) ?? []);
    const fn = methodIn(member) ?? methodBehindAccessor(owners[0]!, key);
    if (!fn && (written.length === 0 || 'value' in member)) return describeAccessor(key, member, declarers, true);
    const annotations = staticAnnotations(declarers[0]!.type, key);
    // A static field may hold a class, or a function that is an object in its own right, such as a schema or a client.
    const isData = fn && member.enumerable && (isConstructor(fn) || Object.keys(fn).length > 0);
    if (isData && annotations.length === 0) return [];
    const async = written.some((each) => each.async) || (written.length === 0 && isAsync(fn!));
    return { ...common(key, declarers, true), length: (written[0] ?? fn!).length, async, annotations };
  });
}

/** Each name on the chain with the member that a read meets, and the owners from that one's to the topmost that has it. */
function nearestMembers(chain: readonly object[]) {
  const keys = new Set(chain.flatMap((owner) => Reflect.ownKeys(owner)));
  return [...keys].flatMap((key) => {
    const nearest = chain.find((owner) => unadvisedOwn(owner, key));
    if (!nearest || key === 'constructor' || key === 'arguments' || key === 'caller') return [];
    // A metaclass change on a subclass is no override.
    const declared = chain.map((owner) => declaredMember(owner, key) !== undefined);
    const owners = declared.includes(true)
      ? chain.slice(declared.indexOf(true), declared.lastIndexOf(true) + 1)
      : [nearest];
    return { key, member: unadvisedOwn(nearest, key)!, owners };
  });
}

function describeAccessor(
  key: MemberName,
  member: PropertyDescriptor,
  declarers: readonly TypeFacts[],
  isStatic: boolean,
): Shadow[] {
  const { type } = declarers[0]!;
  return ACCESSES.filter((access) => Reflect.get(member, access) !== undefined).map((access) => {
    const facts = lineage(type).flatMap((owner) => ownFacts(isStatic ? STATIC_ANNOTATION : ANNOTATION, owner));
    const elsewhere = facts.filter(({ placement }) => placement === OTHER_HALF[access]).map(({ value }) => value);
    const written = isStatic ? staticAnnotations(type, key) : annotationsOf(type, key);
    const annotations = written.filter((use) => !elsewhere.includes(use));
    return { ...common(key, declarers, isStatic), access, length: access === 'set' ? 1 : 0, async: false, annotations };
  });
}

/** The method as the superclass at that place among its declarers has it. */
export function overriddenShadow(method: Shadow, at: number): Shadow {
  const { key, access, isStatic = false } = method;
  const declarers = method.declarers.slice(at);
  const { type } = declarers[0]!;
  if (access) return describeAccessor(key, { [access]() {} }, declarers, isStatic)[0]!;
  const annotations = isStatic ? staticAnnotations(type, key) : annotationsOf(type, key);
  return { ...method, declarers, annotations, async: isWrittenAsync(isStatic ? type : type.prototype, key) };
}

/** As on instance methods, an override inherits the enforced ones that it does not write again. */
function staticAnnotations(type: Class, key: MemberName): AnnotationUse[] {
  const found: AnnotationUse[] = [];
  for (const owner of lineage(type)) {
    const written = staticAnnotationsAt(owner, key);
    const isInherited = ({ annotation, name }: AnnotationUse) =>
      annotation.enforced && !found.some((use) => use.name === name);
    found.push(...(owner === type ? written : written.filter(isInherited)));
  }
  return found;
}

function common(key: MemberName, declarers: readonly TypeFacts[], isStatic: boolean) {
  return { key, names: [nameOfMember(key)], declarers, isStatic, classAnnotations: [] };
}

/** The instance's fields that hold no function. One without a value is left out, since it is waiting for a bean. */
export function valueFields(instance: object): readonly string[] {
  if (Array.isArray(instance) || ArrayBuffer.isView(instance)) return NONE;
  // Not `Object.keys`, for which V8 would keep a cache with each class.
  const keys = Reflect.ownKeys(instance).filter((key): key is string => {
    const member = Object.getOwnPropertyDescriptor(instance, key);
    return (
      typeof key === 'string' &&
      !!member?.enumerable &&
      member.value !== undefined &&
      typeof member.value !== 'function'
    );
  });
  return keys.length > 0 ? keys : NONE;
}

/** The keys of an instance's own functions and accessors, join points or not. */
export function ownFunctions(instance: object): readonly MemberName[] {
  if (Array.isArray(instance) || ArrayBuffer.isView(instance)) return NONE;
  let keys: MemberName[] | undefined;
  for (const key of Reflect.ownKeys(instance)) {
    const member = Object.getOwnPropertyDescriptor(instance, key);
    if (typeof member?.value === 'function' || (member && !('value' in member))) (keys ??= []).push(key);
  }
  return keys ?? NONE;
}

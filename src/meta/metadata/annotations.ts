import { HeddleError } from '../../errors/heddle-error.js';
import { ANYTHING, BOOLEAN, TEXT } from '../../errors/option-rules.js';
import { invalid, refuseMisfits, refuseUnknownOptions, type OptionRules } from '../../errors/options.js';
import { groupBy, oncePer } from '../../support/lookups.js';
import { ignoreClass, noteEnforced } from './annotated-classes.js';
import { gateAnnotated } from './annotation-gates.js';
import { functionOf, noteAnnotated, originsOf, type MethodOrigin } from './copied-methods.js';
import {
  callableDecorator,
  decorator,
  factKey,
  factsOf,
  isApplication,
  isInUse,
  ownFacts,
  type ClassDecorator,
  type DecoratorSpec,
  type Fact,
  type MethodDecorator,
  type Placement,
} from './recording.js';
import type { Method } from '../reflect/functions.js';
import { declaredMember } from '../patching/state.js';
import { bodyOf, isClass, lineage, type Class, type MemberName } from '../reflect/classes.js';
import { shared } from '../reflect/shared-state.js';

declare const VALUE: unique symbol;

interface AccessorDecorator {
  (
    accessor: unknown,
    context: ClassAccessorDecoratorContext | ClassGetterDecoratorContext | ClassSetterDecoratorContext,
  ): void;
}

type AnywhereDecorator = ClassDecorator & AccessorDecorator & MethodDecorator;

/** What identifies an annotation, whatever the type of its value. */
export interface AnnotationType<T = unknown> {
  /** The full name, by which pointcuts match it. */
  readonly name: string;
  readonly enforced: boolean;
  /** The bean whose advice alone satisfies it. */
  readonly by?: string | undefined;
  readonly [VALUE]?: { readonly value: T };
}

/**
 * A decorator for classes, methods, accessors and fields. It may stand bare where its value may be left out. Its value cannot be a
 * class, which looks like the class being decorated: see the option `bare`.
 */
export type Annotation<T = void> = AnnotationType<T> &
  (undefined extends T ? AnywhereDecorator & ((value?: T) => AnywhereDecorator) : TakesNoClass<T>);

/** Where the value could only be a class, no call is right. In generic code `never` drops out, and leaves the call. */
type TakesNoClass<T> = [T, IsAny<T>] extends [Class, false] ? never : RejectsClass & ((value: T) => AnywhereDecorator);

/** Given a class, it returns what cannot stand as a decorator. */
type RejectsClass = <V extends Class>(
  value: V,
) => IsAny<V> extends true ? AnywhereDecorator : 'A class as the value needs { bare: false }';

type IsAny<T> = 0 extends 1 & T ? true : false;

/** An annotation made with `bare: false`. It is always called, so its value may be a class. */
export type CalledAnnotation<T = void> = AnnotationType<T> &
  ((...value: undefined extends T ? [value?: T] : [value: T]) => AnywhereDecorator);

export interface AnnotationOptions {
  /** Overrides inherit it, and a bean's method that carries it must meet advice that names it. */
  readonly enforced?: boolean;
  /** With `enforced`, the name of the bean whose advice must run. Other advice that names the annotation is not enough. */
  readonly by?: string;
  /** With `false` it is always called, as in `@Role()`, so that a lone class is its value: `@Role(Admin)`. */
  readonly bare?: boolean;
}

/** One appearance of an annotation. */
export interface AnnotationUse<T = unknown> {
  readonly annotation: AnnotationType<T>;
  readonly name: string;
  readonly value: T;
}

export interface AnnotatedMember<T = unknown> {
  readonly member: MemberName;
  readonly declaredBy: Class;
  readonly value: T;
}

export const ANNOTATION = factKey<AnnotationUse>('annotation');
/** For each annotation, the `annotation` function that made it, and so its copy of Heddle. */
const makers = shared('annotationMakers', () => new WeakMap<AnnotationType, unknown>());
/** The name of every annotation that has been made, by which a rule tells a misspelt one from one that is not in use. */
export const definedAnnotations = shared('annotationNames', () => new Set<string>());
export const STATIC_ANNOTATION = factKey<AnnotationUse>('static-annotation');
const OPTION_RULES: OptionRules = { enforced: ANYTHING, by: ["a bean's name", TEXT[1]], bare: BOOLEAN };
const NOT_A_GUARD = Symbol.for('heddle.notAGuard');
const OF_PARAMETERS = Symbol.for('heddle.ofParameters');
const PLUGIN = Symbol.for('heddle.plugin');
const QUALIFIED_NAME = /^[^.\s]+(\.[^.\s]+)*$/u;

/** Makes an annotation: a decorator that records a value, for pointcuts and `annotationsOf` to find. */
export function annotation<T = void>(
  name: string,
  options: AnnotationOptions & { readonly bare: false },
): CalledAnnotation<T>;
export function annotation<T = void>(name: string, options?: AnnotationOptions): Annotation<T>;
export function annotation(name: string, options: AnnotationOptions = {}): AnnotationType {
  if (typeof name !== 'string' || !QUALIFIED_NAME.test(name)) {
    throw invalid("An annotation's name", 'a name such as "Secured" or "security.Secured"', name);
  }
  checkAnnotationOptions(options, `annotation("${name}")`);
  return makeAnnotation(name, options, ['class', 'method', 'field', 'accessor', 'getter', 'setter']);
}

/** One that would mean nothing on a class or an accessor. */
export function methodAnnotation(name: string): AnnotationType {
  return makeAnnotation(name, {}, ['method', 'field']);
}

function makeAnnotation(name: string, options: AnnotationOptions, placements: readonly Placement[]): AnnotationType {
  const spec: DecoratorSpec<AnnotationUse> = {
    label: `@${name}`,
    key: ANNOTATION,
    staticKey: STATIC_ANNOTATION,
    placements,
    onRecord(application, { member, method }) {
      if (!application.isStatic) noteAnnotated(application.declarer, member, method);
      if (!made.enforced) return undefined;
      noteEnforced(application);
      return gateAnnotated({ name, isGuard: isGuard(made) }, application);
    },
  };
  const useOf = (value: unknown): AnnotationUse => Object.freeze({ annotation: made, name, value });
  const made = (options.bare === false
    ? alwaysCalled(spec, useOf)
    : callableDecorator(spec, useOf)) as unknown as AnnotationType;
  makers.set(made, annotation);
  definedAnnotations.add(name);
  return Object.defineProperties(made, {
    name: { value: name },
    enforced: { value: Boolean(options.enforced) },
    by: { value: options.by },
  });
}

function checkAnnotationOptions(options: AnnotationOptions, what: string): void {
  refuseUnknownOptions(options, Object.keys(OPTION_RULES), what);
  refuseMisfits(options, OPTION_RULES, what, { joiner: 'of' });
  const { enforced, by } = options;
  if (by !== undefined && !enforced) throw invalid(`"enforced" of ${what}`, 'true where "by" is set', enforced);
}

/**
 * Marks an enforced annotation whose advice protects nothing, such as a cache's. A gate passes that advice by:
 * `super.find()` must never fill the cache of an override that redacts.
 */
export function notAGuard<A extends AnnotationType>(made: A): A {
  return Object.defineProperty(made, NOT_A_GUARD, { value: true });
}

/** Marks an annotation whose value is about the parameters of the very method that it stands on, and not an override's. */
export function ofParameters<A extends AnnotationType>(made: A): A {
  return Object.defineProperty(made, OF_PARAMETERS, { value: true });
}

/** Notes the plugin whose advice meets an annotation, for the error of an app that lacks it. */
export function needing<A extends AnnotationType>(plugin: string, made: A): A {
  return Object.defineProperty(made, PLUGIN, { value: plugin });
}

export function pluginOf(type: AnnotationType): string | undefined {
  return Reflect.get(type, PLUGIN) as string | undefined;
}

export function describesParameters(type: AnnotationType): boolean {
  return OF_PARAMETERS in type;
}

export function isGuard(type: AnnotationType): boolean {
  return type.enforced && !(NOT_A_GUARD in type);
}

function alwaysCalled(spec: DecoratorSpec<AnnotationUse>, useOf: (value: unknown) => AnnotationUse) {
  return (...args: unknown[]) => {
    // `roles.map(Role)` passes an index and the list too.
    const isMapped = typeof args[1] === 'number' && Array.isArray(args[2]);
    if (args.length < 2 || isMapped) return decorator(spec, useOf(args[0]));
    const fault = isApplication(args) ? 'cannot stand bare' : `takes one value, but got ${args.length}`;
    throw new HeddleError('INVALID_DECORATOR', `${spec.label} ${fault}.`, { hint: `Write ${spec.label}(value).` });
  };
}

/**
 * The annotations on a class, or on the declaration of `member` that the class's instances use, from top to bottom.
 * Those of a superclass or an overridden method count only when they are enforced and not written again. A method
 * that was copied from another prototype has the annotations that it had there.
 */
export function annotationsOf(type: Class, member?: MemberName): AnnotationUse[] {
  if (!isClass(type)) throw invalid('The first argument of annotationsOf()', 'a class', type);
  if (!isInUse(ANNOTATION)) return [];
  const owners = lineage(type);
  if (owners.length === 1) return writtenOn(type, member);
  const found: AnnotationUse[] = [];
  const inherited = ({ annotation: { enforced }, name }: AnnotationUse) =>
    enforced && !found.some((use) => use.name === name);
  let hidden = false;
  for (const owner of owners) {
    const written = writtenOn(owner, member);
    found.push(...(hidden ? written.filter(inherited) : written));
    hidden ||= member === undefined || written.length > 0 || declares(owner, member);
  }
  return found;
}

/** Every method and field of `type`, inherited ones first, that carries `wanted`; once for each time it is written. */
export function annotatedMembers<T>(type: Class, wanted: AnnotationType<T>): AnnotatedMember<T>[] {
  if (!isClass(type)) throw invalid('The first argument of annotatedMembers()', 'a class', type);
  const found: AnnotatedMember<T>[] = [];
  const name = wanted?.name;
  for (const declaredBy of lineage(type).reverse()) {
    for (const { key, member, value } of factsOf(declaredBy)) {
      const use = value as AnnotationUse;
      if (key !== ANNOTATION || member === undefined || use.name !== name) continue;
      if (isSameAnnotation(use.annotation, wanted) && annotationsOf(type, member).includes(use))
        found.push({ member, declaredBy, value: use.value as T });
    }
  }
  return found;
}

export function hasAnnotatedFields(type: Class): boolean {
  return lineage(type).some((owner) => ownFacts(ANNOTATION, owner).some(({ placement }) => placement === 'field'));
}

/** What a decorator would record, if it is an annotation: called, as in `Role('admin')`, or one that may stand bare. */
export function annotationAppliedBy(decorate: unknown): AnnotationUse | undefined {
  if (typeof decorate !== 'function') return undefined;
  class Sample {
    method(): void {}
  }
  ignoreClass(Sample);
  const descriptor = Object.getOwnPropertyDescriptor(Sample.prototype, 'method')!;
  try {
    if (decorate(Sample.prototype, 'method', descriptor) !== undefined) return undefined;
  } catch {
    return undefined;
  }
  const [fact, other] = factsOf(Sample);
  const isUntouched = bodyOf(descriptor.value) === fact?.method;
  return fact?.key === ANNOTATION && !other && isUntouched ? (fact.value as AnnotationUse) : undefined;
}

/** The annotations that `fn` has where it was written, for a function that was copied to an object or a metaclass. */
export function annotationsOfFunction(fn: Method): AnnotationUse[] {
  return [...new Set(originsOf(fn).flatMap(annotationsAt))];
}

/** The annotated classes that wrote the methods which were copied to `type`'s prototype, under `member` or any name. */
export function copiedFrom(type: Class, member?: MemberName): Class[] {
  if (!isInUse(ANNOTATION)) return [];
  const members = member === undefined ? Reflect.ownKeys(type.prototype) : [member];
  const declarers = members.flatMap((each) => originsOfMember(type, each).map(({ declarer }) => declarer));
  return [...new Set(declarers)].filter(isClass).filter((declarer) => declarer !== type);
}

/** Whether the member came to `type`, or to a superclass, as a copy from an annotated class. */
export function wasCopied(type: Class, member: MemberName): boolean {
  return lineage(type).some((owner) => originsOfMember(owner, member).length > 0);
}

/** The names that the method was written under, if it was copied from an annotated class. */
export function writtenAs(type: Class, member: MemberName, copy: Method | undefined): MemberName[] {
  const origins = [...lineage(type).flatMap((owner) => originsOfMember(owner, member)), ...originsOf(copy)];
  return origins.map((origin) => origin.member).filter((name) => name !== member);
}

/** Whether an enforced annotation stands on `type`, a superclass or a member, or came with a copied method. */
export function hasEnforcedAnnotations(type: Class): boolean {
  const writesOne = (declarer: object) => ownFacts(ANNOTATION, declarer).some(({ value }) => value.annotation.enforced);
  const copiesOne = (owner: Class) =>
    Reflect.ownKeys(owner.prototype).some((member) =>
      originsOfMember(owner, member).some(({ declarer }) => writesOne(declarer)),
    );
  return isInUse(ANNOTATION) && lineage(type).some((owner) => writesOne(owner) || copiesOne(owner));
}

/** Each copy of Heddle has a `Transactional` of its own, and they must count as one. */
function isSameAnnotation(a: AnnotationType, b: AnnotationType): boolean {
  return a === b || (a.name === b.name && makers.get(a) !== makers.get(b));
}

function writtenOn(owner: Class, member: MemberName | undefined): AnnotationUse[] {
  const own = annotationsAt({ declarer: owner, member });
  const origins = member === undefined ? [] : originsOfMember(owner, member);
  if (origins.length === 0) return own;
  // An annotation that is written on the copy replaces one of the same name, as on an override.
  const brought = origins.flatMap(annotationsAt).filter(({ name }) => !own.some((use) => use.name === name));
  return [...own, ...new Set(brought)];
}

/** A class's list of facts is replaced, never changed. A short one is not worth an index. */
const byMember = oncePer((facts: readonly Fact<unknown>[]) => groupBy(facts, ({ member }) => member));
const FEW_FACTS = 16;

/** Those that the class itself has on a static member. */
export function staticAnnotationsAt(type: Class, member: MemberName): AnnotationUse[] {
  return ownFacts(STATIC_ANNOTATION, type).flatMap((fact) => (fact.member === member ? fact.value : []));
}

export function annotationsAt({
  declarer,
  member,
}: {
  declarer: object;
  member: MemberName | undefined;
}): AnnotationUse[] {
  const all = factsOf(declarer);
  const facts = all.length > FEW_FACTS ? (byMember(all).get(member) ?? []) : all;
  const uses: AnnotationUse[] = [];
  for (const fact of facts)
    if (fact.key === ANNOTATION && fact.member === member) uses.push(fact.value as AnnotationUse);
  return uses;
}

function originsOfMember(type: Class, member: MemberName): MethodOrigin[] {
  return isInUse(ANNOTATION) ? originsOf(functionOf(declaredMember(type.prototype, member)), type, member) : [];
}

/** Whether the class itself declares the member. A metaclass change on a subclass does not count as an override. */
function declares(type: Class, member: MemberName): boolean {
  return declaredMember(type.prototype, member) !== undefined;
}

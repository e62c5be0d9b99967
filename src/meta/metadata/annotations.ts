import { invalid, refuseUnknownOptions } from '../../errors/options.js';
import { callableDecorator, factKey, ownFacts, type ClassDecorator, type MethodDecorator } from './recording.js';
import { declaredMember } from '../patching/state.js';
import { isClass, lineage, type Class, type MemberName } from '../reflect/classes.js';

declare const VALUE: unique symbol;

type AnywhereDecorator = ClassDecorator & MethodDecorator;

/** What identifies an annotation, whatever the type of its value. */
export interface AnnotationType<T = unknown> {
  /** The full name, by which pointcuts match it. */
  readonly name: string;
  readonly enforced: boolean;
  readonly [VALUE]?: { readonly value: T };
}

/** A decorator for classes, methods and fields. It may stand bare where its value may be left out. */
export type Annotation<T = void> = AnnotationType<T> &
  (undefined extends T ? AnywhereDecorator & ((value?: T) => AnywhereDecorator) : (value: T) => AnywhereDecorator);

export interface AnnotationOptions {
  /** Overrides inherit it, and a bean's method that carries it must meet advice that names it. */
  readonly enforced?: boolean;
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
const QUALIFIED_NAME = /^[^.\s]+(\.[^.\s]+)*$/u;

/**
 * Makes an annotation. Its value cannot be a bare class, which looks like the class being decorated: wrap that in an
 * object or an arrow function.
 */
export function annotation<T = void>(name: string, options: AnnotationOptions = {}): Annotation<T> {
  if (typeof name !== 'string' || !QUALIFIED_NAME.test(name)) {
    throw invalid("An annotation's name", 'a name such as "Secured" or "security.Secured"', name);
  }
  refuseUnknownOptions(options, ['enforced'], `annotation("${name}")`);
  const made = callableDecorator(
    { label: `@${name}`, key: ANNOTATION, placements: ['class', 'method', 'field'] },
    (value): AnnotationUse => Object.freeze({ annotation: made, name, value }),
  ) as unknown as Annotation<T>;
  return Object.defineProperties(made, { name: { value: name }, enforced: { value: Boolean(options.enforced) } });
}

/**
 * The annotations on a class, or on the declaration of `member` that the class's instances use, from top to bottom.
 * Those of a superclass or an overridden method count only when they are enforced and not written again.
 */
export function annotationsOf(type: Class, member?: MemberName): AnnotationUse[] {
  if (!isClass(type)) throw invalid('The first argument of annotationsOf()', 'a class', type);
  const found: AnnotationUse[] = [];
  let hidden = false;
  for (const owner of lineage(type)) {
    const written = ownFacts(ANNOTATION, owner).filter((fact) => fact.member === member);
    const inherited = ({ annotation: { enforced }, name }: AnnotationUse) =>
      enforced && !found.some((use) => use.name === name);
    found.push(...written.map((fact) => fact.value).filter((use) => !hidden || inherited(use)));
    hidden ||= member === undefined || written.length > 0 || declares(owner, member);
  }
  return found;
}

/** Every method and field of `type`, inherited ones first, that carries `wanted`; once for each time it is written. */
export function annotatedMembers<T>(type: Class, wanted: AnnotationType<T>): AnnotatedMember<T>[] {
  if (!isClass(type)) throw invalid('The first argument of annotatedMembers()', 'a class', type);
  return lineage(type)
    .reverse()
    .flatMap((declaredBy) =>
      ownFacts(ANNOTATION, declaredBy).flatMap(({ member, value: use }) =>
        member !== undefined && use.annotation === wanted && annotationsOf(type, member).includes(use)
          ? [{ member, declaredBy, value: use.value as T }]
          : [],
      ),
    );
}

export function hasAnnotatedFields(type: Class): boolean {
  return lineage(type).some((owner) => ownFacts(ANNOTATION, owner).some(({ placement }) => placement === 'field'));
}

/** Whether the class itself declares the member. A metaclass change on a subclass does not count as an override. */
function declares(type: Class, member: MemberName): boolean {
  return declaredMember(type.prototype, member) !== undefined;
}

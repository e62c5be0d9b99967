// What a pointcut can ask of a bean, beside what it can ask of its class and its methods.
import type { Subject } from '../../errors/subjects.js';
import type { Shadow } from '../../meta/members/shadows.js';
import type { TypeFacts, Types } from '../../meta/members/types.js';
import type { AnnotationUse } from '../../meta/metadata/annotations.js';
import { nameOf } from '../../meta/reflect/classes.js';

export { isInstanceMethod, type Access, type Shadow } from '../../meta/members/shadows.js';
export { segmentsOf, type Segments, type TypeFacts, type Types } from '../../meta/members/types.js';

export interface BeanFacts {
  /** Its own name first, then its aliases. */
  readonly names: readonly string[];
  readonly type: TypeFacts;
  /** The `type` of a factory whose result is no instance of it. */
  readonly declaredType: TypeFacts | undefined;
  readonly types: Types;
  /** Set for a woven class. Its one name is that which it would have as a bean. */
  readonly isNoBean?: boolean;
  /** Set if the app has entries of `annotate`, and this is a bean that they may reach. */
  readonly annotator?: MethodAnnotator | undefined;
}

export interface MethodAnnotator {
  /** Whether it gives any enforced annotation. */
  readonly enforces: boolean;
  /** The method as this bean has it: with the annotations that it is given. */
  apply(bean: BeanFacts, method: Shadow): Shadow;
  /** Like `annotate[2]`, for an annotation that it gave. */
  placeOf(use: AnnotationUse): string | undefined;
}

export function subjectOf(bean: BeanFacts, { declarers, key, isStatic, access }: Shadow): Subject {
  return { type: (declarers[0] ?? bean.type).type, member: key, isStatic, access };
}

/** The key that stands for the call of a bean that is a function. */
export const CALL = Symbol('call');

/** `NoteService.save`; the bean's name stands in for a class where there is none to speak of. */
export function signatureOf(bean: BeanFacts, method: Shadow): string {
  const { type } = bean.type;
  if (method.key === CALL) return `${bean.names[0]!}()`;
  const owner = (type !== Object && type !== Function && nameOf(type)) || bean.names[0]!;
  return `${owner}${typeof method.key === 'symbol' ? '' : '.'}${method.names[0]!}`;
}

/** Where a call looks for an annotation, nearest first: the method, its mixin, the bean's class, the declaring class, the `type`. */
export function annotationPlaces(bean: BeanFacts, method: Shadow): (readonly AnnotationUse[])[] {
  const { annotations, classAnnotations, declarers } = method;
  return [
    annotations,
    classAnnotations,
    bean.type.annotations,
    declarers[0]?.annotations ?? [],
    bean.declaredType?.annotations ?? [],
  ];
}

/** What advice reads of an annotation: its uses in the first place that has any. It goes by name, as pointcuts do. */
export function usesSeen(bean: BeanFacts, method: Shadow, name: string): AnnotationUse[] {
  const isNamed = (use: AnnotationUse) => use.name === name;
  return (
    annotationPlaces(bean, method)
      .find((uses) => uses.some(isNamed))
      ?.filter(isNamed) ?? []
  );
}

// What a pointcut can ask of a class, a bean or a method.
import { annotationsOf, type AnnotationUse } from '../../meta/metadata/annotations.js';
import { declaredKinds } from '../../meta/metadata/stereotypes.js';
import { supertypesOf } from '../../meta/metadata/markers.js';
import type { Packages } from '../../meta/metadata/packages.js';
import { nameOf, type Class, type MemberName } from '../../meta/reflect/classes.js';

/** A qualified name, split at its dots. */
export type Segments = readonly string[];

export type Access = 'get' | 'set';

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

/** A join point's shadow, which is its place in the code: a method, or the reading or the writing of an accessor. */
export interface Shadow {
  readonly key: MemberName;
  /** Undefined for a method. */
  readonly access?: Access | undefined;
  readonly isStatic?: boolean | undefined;
  /** Its own name first, then that of the method it is a bound copy of. Empty in a placeholder for any name. */
  readonly names: readonly string[];
  readonly length: number;
  readonly async: boolean;
  /** The declaring class, then each superclass up to the topmost one that declares it too. */
  readonly declarers: readonly TypeFacts[];
  readonly annotations: readonly AnnotationUse[];
  /** For one without a name, the annotations that `annotate` may give the methods that it stands for. */
  readonly mayCarry?: readonly AnnotationUse[];
  /** The enforced annotations on the class that a mixed-in or copied method came from. */
  readonly classAnnotations: readonly AnnotationUse[];
  /** The names of the methods that it is a copy of, bound or not. Their gates are its own. */
  readonly writtenAs?: readonly MemberName[];
}

/** Each fact is worked out when a pointcut first asks for it. */
export class TypeFacts {
  #segments: Segments | undefined;
  #supertypes: readonly TypeFacts[] | undefined;
  #annotations: readonly AnnotationUse[] | undefined;
  #annotationNames: readonly Segments[] | undefined;

  constructor(
    readonly type: Class,
    readonly types: Types,
  ) {}

  get segments(): Segments {
    if (this.#segments) return this.#segments;
    const prefix = this.types.packages.packageOf(this.type);
    return (this.#segments = prefix ? [...prefix.split('.'), nameOf(this.type)] : [nameOf(this.type)]);
  }

  /** Itself, its superclasses and its markers. */
  get supertypes(): readonly TypeFacts[] {
    return (this.#supertypes ??= supertypesOf(this.type).map((type) => this.types.of(type)));
  }

  get annotations(): readonly AnnotationUse[] {
    return (this.#annotations ??= annotationsOf(this.type));
  }

  /** To a pointcut, `@Service` and its like are annotations too. */
  get annotationNames(): readonly Segments[] {
    return (this.#annotationNames ??= [
      ...this.annotations.map(segmentsOf),
      ...declaredKinds(this.type).map(({ kind }) => ['heddle', kind[0]!.toUpperCase() + kind.slice(1)]),
    ]);
  }
}

/** Classes as one app sees them. */
export class Types {
  readonly #known = new WeakMap<Class, TypeFacts>();

  constructor(readonly packages: Packages) {}

  of(type: Class): TypeFacts {
    let facts = this.#known.get(type);
    if (!facts) this.#known.set(type, (facts = new TypeFacts(type, this)));
    return facts;
  }
}

/** Every designator can select these. Statics and accessors must be asked for. */
export function isInstanceMethod({ access, isStatic }: Shadow): boolean {
  return access === undefined && !isStatic;
}

export function segmentsOf(annotation: { readonly name: string }): Segments {
  return annotation.name.split('.');
}

/** `NoteService.save`; the bean's name stands in for a class where there is none to speak of. */
export function signatureOf(bean: BeanFacts, method: Shadow): string {
  const { type } = bean.type;
  const owner = (type !== Object && type !== Function && nameOf(type)) || bean.names[0]!;
  return `${owner}${typeof method.key === 'symbol' ? '' : '.'}${method.names[0]!}`;
}

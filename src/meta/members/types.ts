// Classes with their qualified names, supertypes and annotations.
import { annotationsOf, type AnnotationUse } from '../metadata/annotations.js';
import { supertypesOf } from '../metadata/markers.js';
import type { Packages } from '../metadata/packages.js';
import { declaredKinds } from '../metadata/stereotypes.js';
import { nameOf, type Class } from '../reflect/classes.js';

/** A qualified name, split at its dots. */
export type Segments = readonly string[];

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
      ...declaredKinds(this.type).map(({ kind }) =>
        segmentsOf({ name: `heddle.${kind[0]!.toUpperCase()}${kind.slice(1)}` }),
      ),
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

const segmentsByName = new Map<string, Segments>();

/** One name always gives the same array. */
export function segmentsOf({ name }: { readonly name: string }): Segments {
  let segments = segmentsByName.get(name);
  if (!segments) segmentsByName.set(name, (segments = name.split('.')));
  return segments;
}

// Describes one method, with the annotations that it has from wherever it was written.
import {
  ANNOTATION,
  annotationsOf,
  annotationsOfFunction,
  copiedFrom,
  wasCopied,
  writtenAs,
  type AnnotationUse,
} from '../metadata/annotations.js';
import { isInUse } from '../metadata/recording.js';
import { hasReturnsPromise } from '../metadata/returns-promise.js';
import type { Shape } from '../metadata/written-methods.js';
import { lineage, nameOfMember, type Class, type MemberName } from '../reflect/classes.js';
import type { Method } from '../reflect/functions.js';
import { hasChanges, mixinsOf } from '../weaving-support.js';
import type { TypeFacts } from './types.js';

export type Access = 'get' | 'set';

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
  /** What an entry of `annotate` gave it, and a later one replaced. */
  readonly overruled?: readonly AnnotationUse[];
  /** The enforced annotations on the class that a mixed-in or copied method came from. */
  readonly classAnnotations: readonly AnnotationUse[];
  /** The names of the methods that it is a copy of, bound or not. Their gates are its own. */
  readonly writtenAs?: readonly MemberName[];
}

const NONE: readonly never[] = [];

/** @param copy A function that was put here from elsewhere, and may have been written under annotations there. */
export function shadowOf(
  key: MemberName,
  { length, async }: Shape,
  declarers: readonly TypeFacts[],
  copy?: Method,
): Shadow {
  const { type } = declarers[0]!;
  const names = [nameOfMember(key)];
  if (!isInUse(ANNOTATION)) return { key, names, length, async, declarers, annotations: NONE, classAnnotations: NONE };
  const annotations = union(annotationsOf(type, key), copy ? annotationsOfFunction(copy) : NONE);
  const isCopy = copy !== undefined || wasCopied(type, key);
  return {
    key,
    names,
    length,
    async: async || hasReturnsPromise(annotations),
    declarers,
    annotations,
    classAnnotations: isCopy
      ? lineage(type)
          .flatMap((owner) => copiedFrom(owner, key))
          .flatMap(enforcedOn)
      : NONE,
    writtenAs: isCopy ? writtenAs(type, key, copy) : NONE,
  };
}

/** The method with these annotations in place of its own. `@ReturnsPromise` among them makes it async. */
export function withAnnotations(method: Shadow, annotations: readonly AnnotationUse[]): Shadow {
  return { ...method, annotations, async: method.async || (!method.access && hasReturnsPromise(annotations)) };
}

/** A method that is mixed in brings its annotations along, and the enforced ones of its class. */
export function withBrought(method: Shadow, holders: readonly object[]): Shadow {
  if (!holders.some(hasChanges)) return method;
  const mixins = holders.flatMap((holder) => mixinsOf(holder, method.key));
  if (mixins.length === 0) return method;
  const annotations = union(
    mixins.flatMap((source) => annotationsOf(source, method.key)),
    method.annotations,
  );
  return {
    ...withAnnotations(method, annotations),
    classAnnotations: union(mixins.flatMap(enforcedOn), method.classAnnotations),
  };
}

/** Every designator can select these. Statics and accessors must be asked for. */
export function isInstanceMethod({ access, isStatic }: Shadow): boolean {
  return access === undefined && !isStatic;
}

export function enforced({
  annotations,
}: {
  readonly annotations: readonly AnnotationUse[];
}): readonly AnnotationUse[] {
  return annotations.length === 0 ? NONE : annotations.filter(({ annotation }) => annotation.enforced);
}

function enforcedOn(type: Class) {
  return enforced({ annotations: annotationsOf(type) });
}

export function union<T>(first: readonly T[], second: readonly T[]): readonly T[] {
  if (first.length + second.length < 2) return first.length > 0 ? first : second;
  return [...new Set([...first, ...second])];
}

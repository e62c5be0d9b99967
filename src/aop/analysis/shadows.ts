// Describes one method, with the annotations that it has from wherever it was written.
import {
  ANNOTATION,
  annotationsOf,
  annotationsOfFunction,
  copiedFrom,
  writtenAs,
} from '../../meta/metadata/annotations.js';
import { isInUse } from '../../meta/metadata/recording.js';
import type { Shape } from '../../meta/metadata/written-methods.js';
import { lineage, nameOfMember, type Class, type MemberName } from '../../meta/reflect/classes.js';
import type { Method } from '../../meta/reflect/functions.js';
import { hasChanges, mixinsOf } from '../../meta/weaving-support.js';
import { enforced } from '../advice/guards.js';
import type { Shadow, TypeFacts } from '../pointcut/facts.js';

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
  const classAnnotations = lineage(type)
    .flatMap((owner) => copiedFrom(owner, key))
    .flatMap(enforcedOn);
  return { key, names, length, async, declarers, annotations, classAnnotations, writtenAs: writtenAs(type, key, copy) };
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
  return { ...method, annotations, classAnnotations: union(mixins.flatMap(enforcedOn), method.classAnnotations) };
}

function enforcedOn(type: Class) {
  return enforced({ annotations: annotationsOf(type) });
}

export function union<T>(first: readonly T[], second: readonly T[]): T[] {
  return [...new Set([...first, ...second])];
}

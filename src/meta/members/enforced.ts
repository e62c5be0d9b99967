// Cheap tests for enforced annotations, which spare most classes the search for their methods.
import { ANNOTATION, annotationsOf, annotationsOfFunction, hasEnforcedAnnotations } from '../metadata/annotations.js';
import { isInUse } from '../metadata/recording.js';
import { lineage, type Class, type MemberName } from '../reflect/classes.js';
import { methodIn } from '../reflect/functions.js';
import { changedNames, mixinsOf, ownCore } from '../weaving-support.js';
import { enforced } from './shadows.js';

export function classCarriesEnforced(type: Class): boolean {
  if (!isInUse(ANNOTATION)) return false;
  const gotOne = ({ prototype }: Class) =>
    changedNames(prototype).some((name) => changeBringsEnforced(prototype, name));
  return hasEnforcedAnnotations(type) || lineage(type).some(gotOne);
}

/** Whether a metaclass change has given `holder` a member of this name that is under an enforced annotation. */
export function changeBringsEnforced(holder: object, name: MemberName): boolean {
  const mixedIn = mixinsOf(holder, name).flatMap((source) => [
    ...annotationsOf(source, name),
    ...annotationsOf(source),
  ]);
  return enforced({ annotations: mixedIn }).length > 0 || isEnforcedFunction(methodIn(ownCore(holder, name)));
}

/** Whether `value` is a method that was written under an enforced annotation, wherever it has been copied to. */
export function isEnforcedFunction(value: unknown): boolean {
  const fn = methodIn({ value });
  return fn !== undefined && enforced({ annotations: annotationsOfFunction(fn) }).length > 0;
}

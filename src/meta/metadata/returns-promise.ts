import { methodAnnotation, type AnnotationType, type AnnotationUse } from './annotations.js';
import type { MethodDecorator } from './recording.js';

/** Has a method count as `async` for all advice, though it is not written so. */
export const ReturnsPromise = methodAnnotation('heddle.ReturnsPromise') as AnnotationType<void> &
  MethodDecorator &
  (() => MethodDecorator);

/** By name, so that the annotation of another copy of Heddle counts too. */
export function hasReturnsPromise(annotations: readonly AnnotationUse[]): boolean {
  return annotations.some(({ name }) => name === ReturnsPromise.name);
}

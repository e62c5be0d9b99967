// Annotations as the page shows them.
import type { InspectedBean } from '../../index.js';
import { isInEffect } from '../../internal.js';
import { annotationText } from '../../support/value-text.js';

export type Method = InspectedBean['methods'][number];
export type Annotation = Method['annotations'][number];

/** These make a method an entry point, and the page shows that instead. */
const MARKERS = new Set(['heddle.web.Route', 'heddle.On', 'heddle.Scheduled']);

/** Like `@Secured("admin") on its class`. */
export function describeAnnotation(use: Annotation): string {
  const { on, givenBy } = use;
  return `${annotationText(use)}${on === 'class' ? ' on its class' : ''}${givenBy === undefined ? '' : `, given by ${givenBy}`}`;
}

/** Without the markers, and without those that a nearer one of the same name replaces. */
export function shownAnnotations({ annotations }: Method): Annotation[] {
  const effective = new Set(annotations.filter(isInEffect).map(({ name }) => name));
  return annotations.filter((use) => !MARKERS.has(use.name) && (isInEffect(use) || !effective.has(use.name)));
}

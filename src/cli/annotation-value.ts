// A method's annotations as text, the same in the lock file and on the graph page.
import type { InspectedBean } from '../index.js';
import { isInEffect } from '../internal.js';
import { annotationText } from '../support/value-text.js';

/** What `@Get` and its like record. It says nothing about advice. */
const ROUTE = 'heddle.web.Route';

/**
 * Those that the method's advice can read, such as `@Secured("admin")`. One that is not enforced counts too, since a guard
 * on every method may take its role or an exemption from it. Secrets are hidden, and each text is one short line.
 */
export function annotationTexts({ annotations }: Pick<InspectedBean['methods'][number], 'annotations'>): string[] {
  return annotations.filter((use) => isInEffect(use) && use.name !== ROUTE).map(annotationText);
}

export { annotationText };

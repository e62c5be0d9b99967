// A method's annotations as text, the same in the lock file and on the graph page.
import type { InspectedBean } from '../index.js';
import { annotationText } from '../support/value-text.js';

/** What `@Get` and its like record. It says nothing about advice. */
const ROUTE = 'heddle.web.Route';

/**
 * Those that the method's advice reads, such as `@Secured("admin")`. One that is not enforced is there without its value,
 * since it may exempt the method, as `@NotTransactional` does. Secrets are hidden, and each text is one short line.
 */
export function annotationTexts({ annotations }: Pick<InspectedBean['methods'][number], 'annotations'>): string[] {
  return annotations
    .filter(({ inEffect, name }) => inEffect && name !== ROUTE)
    .map(({ name, value, annotation }) => annotationText(annotation.enforced ? { name, value } : { name }));
}

export { annotationText };

// A copied method is known by its function, so a wrapper around it hides its annotations. What is left is a guess:
// the class did not write the method, and a method of that name has an enforced annotation somewhere.
import { HeddleError } from '../../errors/heddle-error.js';
import { enforcedByMethodName } from '../../meta/metadata/annotations.js';
import { functionOf } from '../../meta/metadata/copied-methods.js';
import { readClassSource } from '../../meta/reflect/class-source.js';
import { lineage, nameOf, sourceOf, type Class } from '../../meta/reflect/classes.js';
import { declaredMember } from '../../meta/weaving-support.js';
import { enforced } from '../advice/guards.js';
import type { BeanMethods } from './bean-methods.js';

export function wrappedCopyWarnings(beans: readonly BeanMethods[]): HeddleError[] {
  return beans.flatMap(({ bean, methods }) =>
    // By name, since a copy that was bound through an accessor is not among the methods.
    [...enforcedByMethodName].flatMap(([key, names]) => {
      if (typeof key !== 'string' || !(key in (bean.type.type.prototype ?? {}))) return [];
      if (methods.some((method) => method.key === key && enforced(method).length > 0)) return [];
      const owner = lineage(bean.type.type).find(({ prototype }) => declaredMember(prototype, key));
      if (!owner || !holdsWrapper(owner, key)) return [];
      const lost = [...names].map((name) => `@${name}`).join(' or ');
      const summary = `${nameOf(bean.type.type)}.${key} may be a wrapped copy of a method with ${lost}, and does not carry it.`;
      return new HeddleError('METHOD_UNADVISED', summary, {
        details: [`${nameOf(owner)} did not write "${key}", and a method of that name has the annotation elsewhere.`],
        hint: 'Write the annotation above decorators that wrap the method, and do not wrap the copy. Or declare the method in the class.',
      });
    }),
  );
}

/** Whether the member is a function that was written neither in the class nor as a method of its name. */
function holdsWrapper(type: Class, key: string): boolean {
  const fn = functionOf(declaredMember(type.prototype, key));
  if (!fn || sourceOf(type).includes(sourceOf(fn))) return false;
  const writtenAs = /^(?:async\s+)?(?:\*\s*)?([\p{ID_Continue}$]+)\s*\(/u.exec(sourceOf(fn))?.[1];
  return writtenAs !== key && readClassSource(type)?.methods.has(key) === false;
}

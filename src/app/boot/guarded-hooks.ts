import { HeddleError } from '../../errors/heddle-error.js';
import { annotationsOf, hasEnforcedAnnotations } from '../../meta/metadata/annotations.js';
import { nameOf, nameOfMember, type Class, type MemberName } from '../../meta/reflect/classes.js';
import { usesInMethod } from '../../meta/reflect/early-uses.js';

/** inversify runs `@postConstruct` before it hands an instance over, and so before that has any advice. */
export function guardedHookFault(type: Class, hooks: readonly MemberName[]): HeddleError | undefined {
  for (const hook of hooks) {
    if (!hasEnforcedAnnotations(type)) break;
    const uses = typeof hook === 'string' ? usesInMethod(type, hook) : [];
    const reached = uses.flatMap(({ member, how, field }) => (how === 'called' || field !== member ? member : []));
    for (const member of [hook, ...reached]) {
      const use = annotationsOf(type, member).find(({ annotation }) => annotation.enforced);
      if (!use) continue;
      const signature = `${nameOf(type)}.${nameOfMember(member)}`;
      const summary = `@${use.name} is enforced, but inversify's @postConstruct reaches ${signature} before it has advice.`;
      const hint = `Mark ${nameOfMember(hook)} with Heddle's @PostConstruct instead.`;
      return new HeddleError('ANNOTATION_UNADVISED', summary, { hint });
    }
  }
  return undefined;
}

// Finds scanned classes whose guards no advice would reach. A factory may yet build one, so only an inspection warns.
import { HeddleError } from '../../errors/heddle-error.js';
import { about } from '../../errors/subjects.js';
import { hasEnforcedAnnotations } from '../../meta/metadata/annotations.js';
import { lineage, nameOf, prototypeOf, type Class } from '../../meta/reflect/classes.js';
import { mixinsOf } from '../../meta/weaving-support.js';
import type { AppContext } from '../boot/context.js';

export function unwovenGuardWarnings(context: AppContext): HeddleError[] {
  const { scanner, weaving, domainClasses } = context;
  const woven = new Set(weaving.weaver.wovenClasses);
  const beans = context.allDefinitions();
  const owners = [...beans.flatMap(({ type }) => type ?? []), ...domainClasses, ...woven].flatMap(lineage);
  const mixins = owners.flatMap((owner) => mixinsOf(prototypeOf(owner))).flatMap(lineage);
  const known = new Set([...owners, ...mixins]);
  const isReached = (type: Class) => known.has(type) || lineage(type).some((owner) => woven.has(owner));

  return [...(scanner?.exports ?? [])]
    .filter(([type]) => !isReached(type) && hasEnforcedAnnotations(type))
    .map(([type, { file }]) => {
      const summary = `${nameOf(type)} has an enforced annotation, but is not a bean, so objects made with "new" run without its advice.`;
      return about(
        new HeddleError('ANNOTATION_UNADVISED', summary, {
          details: [`File: ${file}`],
          hint: 'Mark the class @Service, or list it in "weaveClasses". If a factory builds it, give that definition its "type".',
        }),
        { type },
      );
    });
}

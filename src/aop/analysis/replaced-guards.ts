// A nearer annotation replaces a farther one. That is plain to see where it is written on the method, but not where `annotate`
// gives it or another class has it. Nobody can tell which of two values is the stricter, so this only warns.
import { HeddleError } from '../../errors/heddle-error.js';
import { about } from '../../errors/subjects.js';
import { isGuard, type AnnotationUse } from '../../meta/metadata/annotations.js';
import { nameOf } from '../../meta/reflect/classes.js';
import { groupBy } from '../../support/lookups.js';
import { annotationText, isSameValue } from '../../support/value-text.js';
import { listed } from '../advice/errors.js';
import type { Row } from '../advice/guards.js';
import { signatureOf, subjectOf, usesSeen } from '../pointcut/facts.js';

export function replacedGuards(rows: readonly Row[]): HeddleError[] {
  // Only an entry of `annotate`, or an annotation on the bean's class, replaces from afar.
  const suspects = rows.filter(({ owner }) => owner.annotator || owner.type.annotations.length > 0);
  const found = suspects.flatMap((row) =>
    [...guardNames(row)].flatMap((name) => {
      const summary = replacement(row, name);
      return summary ? { summary, row } : [];
    }),
  );
  return Array.from(
    groupBy(found, ({ summary }) => summary),
    ([summary, methods]) => {
      const warning = new HeddleError('GUARD_REPLACED', summary, {
        details: [
          `On: ${listed([...new Set(methods.map(({ row }) => signatureOf(row.owner, row.method)))]).join(', ')}`,
        ],
        hint: 'Write the annotation that should hold on those methods. If the new value is meant, say so in a rule { every, carries }.',
      });
      return about(
        warning,
        methods.map(({ row }) => subjectOf(row.owner, row.method)),
      );
    },
  );
}

/** A transaction's options protect nothing, and a rule that holds with `carries` says that the value is meant. */
function guardNames({ guards }: Row): Set<string> {
  const names = new Set<string>();
  for (const { kind, source, metBy } of guards)
    if (kind === 'annotation' && isGuard(source.annotation) && metBy.some(({ traits }) => !traits?.onlyForBody))
      names.add(source.name);
  for (const { kind, source, isMet } of guards)
    if (kind === 'rule' && isMet && source.carries) names.delete(source.carries.name);
  return names;
}

function replacement({ owner, method }: Row, name: string): string | undefined {
  const seen = usesSeen(owner, method, name);
  const givenBy = seen[0] && owner.annotator?.placeOf(seen[0]);
  if (!givenBy && !owner.type.annotations.includes(seen[0]!)) return undefined;
  const heirs = owner.type.supertypes.filter(({ supertypes }) => supertypes.includes(method.declarers[0]!));
  const places = [
    ...(method.overruled ?? []).map((use) => ({ annotations: [use], type: undefined })),
    ...(givenBy ? [{ annotations: method.classAnnotations, type: undefined }, owner.type] : []),
    method.declarers[0],
    ...heirs.toReversed(),
    owner.declaredType,
  ];
  const isKept = ({ value }: AnnotationUse) => seen.some((use) => isSameValue(use.value, value));
  for (const place of places) {
    const replaced = place?.annotations.filter((use) => use.name === name) ?? [];
    if (replaced.every(isKept)) continue;
    const [now, before] = [seen, replaced].map((uses) => uses.map(annotationText).join(' and '));
    const from = place!.type ? nameOf(place!.type) : (owner.annotator?.placeOf(replaced[0]!) ?? 'a mixin');
    return `${now} of ${givenBy ?? nameOf(owner.type.type)} replaces ${before} of ${from}.`;
  }
  return undefined;
}

// The one pass over the rows: each guard is met by its method's chain, or it is a fault.
import type { HeddleError } from '../../errors/heddle-error.js';
import { about, type Subject } from '../../errors/subjects.js';
import { enforced } from '../../meta/members/shadows.js';
import type { AnnotationUse } from '../../meta/metadata/annotations.js';
import { nameOf } from '../../meta/reflect/classes.js';
import { annotationOnNoMethod, annotationUnadvised, outOfReach, usedTooEarly } from '../advice/errors.js';
import type { Selector, Unadvised } from '../advice/errors.js';
import { couldServe, enforcedByClass, namesAnnotation, type Guard, type Row } from '../advice/guards.js';
import type { Advisor, RuleGuard } from '../advice/registry.js';
import { signatureOf, subjectOf } from '../pointcut/facts.js';
import { conditionOf } from '../pointcut/match.js';
import { replacedGuards } from './replaced-guards.js';
import { ruleGaps } from './rule-gaps.js';

export interface Reports {
  readonly faults: HeddleError[];
  readonly warnings: HeddleError[];
}

export interface Verdict {
  /** One for each enforced annotation that meets no advice somewhere. */
  readonly annotations: HeddleError[];
  /** One for each broken rule, with every method that breaks it. */
  readonly rules: Map<RuleGuard['source'], HeddleError>;
  /** What advice selects and cannot reach, and the guards whose value is replaced from afar. */
  readonly missed: Reports;
}

/**
 * @param counts Picks the guards that the caller answers for. A change is not refused for what was wrong before it.
 * @param suspects The advice whose misses to report.
 */
export function verify(
  rows: readonly Row[],
  all: readonly Advisor[],
  counts: (guard: Guard, row: Row) => boolean,
  suspects = all,
): Verdict {
  const unadvised = new Map<string, { use: AnnotationUse; why: Unadvised; carriers: string[]; subjects: Subject[] }>();
  const noMethods = new Map<string, HeddleError>();
  const broken = new Map<RuleGuard['source'], { guard: RuleGuard; breaches: Map<string, Subject> }>();
  for (const row of rows) {
    const kind = row.unreachableBecause?.kind;
    for (const guard of row.guards.filter((each) => !each.isMet && counts(each, row))) {
      if (guard.kind === 'rule') {
        const { breaches } = entryOf(broken, guard.source, { guard, breaches: new Map<string, Subject>() });
        breaches.set(`${signatureOf(row.owner, row.method)} ${guard.breach}`, subjectOf(row.owner, row.method));
      } else if (guard.kind === 'annotation' && kind === 'no method') {
        const fault = annotationOnNoMethod(guard.source, `${nameOf(row.owner.type.type)}.${row.method.names[0]!}`);
        noMethods.set(fault.summary, about(fault, subjectOf(row.owner, row.method)));
      } else if (guard.kind === 'annotation' && kind !== 'field' && kind !== 'given') {
        // A field is reported below, with the advice that misses it. What a bean is given is checked when it comes.
        const use = guard.source;
        const why = kind ? 'never advised' : couldServe(all, use) ? 'not selected' : 'no advice';
        const { carriers, subjects } = entryOf(unadvised, `${why} ${use.name}`, {
          use,
          why,
          carriers: [],
          subjects: [],
        });
        const [carrier, subject] = carrierOf(row, guard);
        if (carrier !== carriers.at(-1)) subjects.push(subject);
        carriers.push(carrier);
      }
    }
  }
  const missed = missedBy(
    suspects,
    rows.filter(({ unreachableBecause: why }) => why?.kind === 'value' || why?.kind === 'field'),
  );
  for (const { owner, method, chain, unreachableBecause: { kind, isCertain = false } = {} } of rows) {
    if (kind !== 'kept' && kind !== 'called') continue;
    missed[isCertain ? 'faults' : 'warnings'].push(
      about(usedTooEarly(signatureOf(owner, method), chain, { kind, isCertain }), subjectOf(owner, method)),
    );
  }
  missed.warnings.push(...replacedGuards(rows), ...ruleGaps(rows));
  return {
    annotations: [
      ...Array.from(unadvised.values(), ({ use, carriers, why, subjects }) =>
        about(annotationUnadvised(use, carriers, why), subjects),
      ),
      ...noMethods.values(),
    ],
    rules: new Map(
      Array.from(broken, ([rule, { guard, breaches }]) => [
        rule,
        about(guard.fault([...breaches.keys()]), [...breaches.values()]),
      ]),
    ),
    missed,
  };
}

/** What each selector asks for among rows that are out of reach. A guard that is sure to be skipped is a fault. */
export function missedBy(selectors: readonly Selector[], rows: readonly Row[]): Reports {
  const reports: Reports = { faults: [], warnings: [] };
  for (const selector of selectors) {
    const byOwner = new Map<unknown, Row[]>();
    for (const row of rows) if (meansToSelect(selector, row)) entryOf(byOwner, row.owner, []).push(row);
    for (const missed of byOwner.values()) {
      const isFault = missed.some(({ owner, method, unreachableBecause: obstacle }) => {
        if (obstacle!.kind !== 'field') return selector.guard;
        const names = (uses: readonly AnnotationUse[], onClass: boolean) =>
          uses.some((use) => namesAnnotation(selector.selects, use, onClass));
        const isGuard = selector.guard || names(enforced(method), false) || names(enforcedByClass(owner, method), true);
        return obstacle!.isCertain && isGuard;
      });
      const signatures = missed.map(({ owner, method }) => signatureOf(owner, method));
      const { reason } = missed[0]!.unreachableBecause!;
      const subjects = missed.map(({ owner, method }) => subjectOf(owner, method)).concat(selector.body.subject ?? []);
      reports[isFault ? 'faults' : 'warnings'].push(about(outOfReach(selector, signatures, reason, isFault), subjects));
    }
  }
  return reports;
}

/** Nobody expects `bean(*)` to advise every value, so a value counts only if it is selected for its name, class or annotations. */
export function meansToSelect({ selects }: Selector, { owner, method, unreachableBecause }: Row): boolean {
  if (method.key === '' || !conditionOf(selects, owner, method)) return false;
  if (unreachableBecause?.kind === 'field') return true;
  const type = owner.types.of(Object);
  const anyBean = { ...owner, names: [''], type, declaredType: undefined };
  return !conditionOf(selects, anyBean, { ...method, declarers: [type], annotations: [], classAnnotations: [] });
}

function carrierOf(
  { owner, method }: Row,
  { source, onClass }: Extract<Guard, { kind: 'annotation' }>,
): [label: string, subject: Subject] {
  const signature = signatureOf(owner, method);
  if (!onClass)
    return [
      [method.isStatic && 'static', method.access, signature].filter(Boolean).join(' '),
      subjectOf(owner, method),
    ];
  const type = [owner.type, owner.declaredType].find((each) => each?.annotations.includes(source));
  return type
    ? [`class ${nameOf(type.type)}`, { type: type.type }]
    : [`the class that wrote ${signature}`, subjectOf(owner, method)];
}

function entryOf<K, V>(map: Map<K, V>, key: K, fresh: NoInfer<V>): V {
  if (!map.has(key)) map.set(key, fresh);
  return map.get(key)!;
}

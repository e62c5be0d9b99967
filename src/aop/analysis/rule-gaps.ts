// A rule's advice that a cache hit skips. That breaks the rule if the advice is a check, but a timer may be meant to run there.
import { HeddleError } from '../../errors/heddle-error.js';
import { about } from '../../errors/subjects.js';
import { groupBy } from '../../support/lookups.js';
import { listed } from '../advice/errors.js';
import type { Row } from '../advice/guards.js';
import { signatureOf, subjectOf } from '../pointcut/facts.js';

export function ruleGaps(rows: readonly Row[]): HeddleError[] {
  const found = rows.flatMap(({ owner, method, guards }) =>
    guards.flatMap((guard) =>
      guard.kind === 'rule' && guard.gap
        ? {
            rule: guard.source.name,
            text: `${signatureOf(owner, method)} ${guard.gap}`,
            subject: subjectOf(owner, method),
          }
        : [],
    ),
  );
  return Array.from(
    groupBy(found, ({ rule }) => rule),
    ([rule, gaps]) => {
      const warning = new HeddleError('RULE_BROKEN', `The rule "${rule}" does not hold for every call.`, {
        details: listed([...new Set(gaps.map(({ text }) => text))]),
        hint: 'Give the advice a lower order, or narrow the rule. If it checks access, set { guard: true }, and this fails the boot.',
      });
      return about(
        warning,
        gaps.map(({ subject }) => subject),
      );
    },
  );
}

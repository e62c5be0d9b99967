import { HeddleError } from '../../index.js';
import type { Counts } from '../../internal.js';
import { groupBy } from '../../support/lookups.js';
import { aligned, count, printable, type Stream } from '../terminal.js';

export type GuardCounts = Omit<Counts, 'pickedBy' | 'isUncounted'>;

/** `problems` say why the list proves less than it seems to. */
export function reportOf(counts: readonly Counts[], advice: readonly string[]) {
  const keyOf = ({ method, bean, advice: name }: GuardCounts) => [method, bean, name].join('\0');
  const uncounted = [...new Set(counts.filter(({ isUncounted }) => isUncounted).map((each) => each.advice))].sort();
  const guards = counts
    .filter(({ isUncounted }) => !isUncounted)
    .map(({ method, bean, advice: name, passed, refused, crashed }) => ({
      method,
      bean,
      advice: name,
      passed,
      refused,
      crashed,
    }))
    .toSorted((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1));
  const incomplete = (summary: string, hint: string) => new HeddleError('COVERAGE_INCOMPLETE', summary, { hint });
  const problems = advice
    .filter((name) => !counts.some(({ pickedBy }) => pickedBy.includes(name)))
    .map((name) =>
      incomplete(`No method has before or around advice named "${name}".`, '"heddle explain BEAN" prints the names.'),
    );
  if (advice.length === 0 && guards.length === 0) {
    const hint = `The tests must boot an app, in a process that keeps the environment. Name advice that is no before guard with --advice.`;
    problems.push(incomplete('No guarded method was seen.', hint));
  }
  return { guards, uncounted, problems };
}

export function printReport({ guards, uncounted }: ReturnType<typeof reportOf>, out: Stream): void {
  if (guards.length > 0) printTable(guards, out);
  if (uncounted.length > 0)
    out.line(
      printable(
        `This around advice is not counted: ${uncounted.join(', ')}. If it checks access, name it with --advice.`,
      ),
    );
}

function printTable(guards: readonly GuardCounts[], out: Stream): void {
  const byMethod = groupBy(guards, ({ method }) => method);
  const cells = guards.map(({ method, bean, advice, passed, refused, crashed }) => [
    byMethod.get(method)!.some((other) => other.bean !== bean) ? `${method} in ${bean}` : method,
    advice,
    ...[passed, refused, crashed].map(String),
  ]);
  const [heading, ...rows] = aligned([['Method', 'Guard', 'Passed', 'Refused', 'Crashed'], ...cells], (at) => at > 1);

  out.line(`\n${out.paint('bold', heading!)}`);
  for (const [at, { passed, refused, crashed }] of guards.entries()) {
    const row = rows[at]!;
    if (refused === 0) out.line(`${row}  ${out.paint('red', passed + crashed > 0 ? 'never refused' : 'never called')}`);
    // So looks a broken guard whose error passes for a refusal.
    else out.line(passed === 0 ? `${row}  ${out.paint('yellow', 'never passed')}` : row);
  }
  const methodsOf = (list: readonly GuardCounts[]) =>
    new Set(list.map(({ method, bean }) => `${method}\0${bean}`)).size;
  const [all, unproven] = [methodsOf(guards), methodsOf(guards.filter(({ refused }) => refused === 0))];
  out.line(
    unproven > 0
      ? `\n${count(all, 'guarded method')}, ${unproven} with a guard that never refused a call.`
      : `\n${count(all, 'guarded method')}, and each guard refused a call.`,
  );
}

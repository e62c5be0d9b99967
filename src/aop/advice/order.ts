// The order in which advice runs, outermost first.
import { HeddleError } from '../../errors/heddle-error.js';
import { about, type Subject } from '../../errors/subjects.js';
import { ADVICE_KINDS, type AdviceDeclaration } from './decorators.js';

interface Ordered extends AdviceDeclaration {
  readonly body: { readonly name: string; readonly bean: string | undefined; readonly subject: Subject };
  readonly order: number;
  readonly bootOrder: number;
  readonly registration: number;
}

/**
 * Sorts by `order`, then `innermost`, then `bootOrder`, then registration. Advice with `outside` then moves outwards, as far as it must.
 *
 * @param registered In the order in which it was added, which settles ties within one aspect.
 * @throws {HeddleError} If the options `outside` contradict each other.
 */
export function inRunningOrder<Advisor extends Ordered>(registered: readonly Advisor[]): Advisor[] {
  const innermost = registered.filter((advice) => advice.innermost);
  const depthOf = (advice: Advisor): number => {
    if (advice.innermost) return 1;
    const { order, body } = advice;
    return innermost.some((outer) => outer.order === order && body.bean !== undefined && outer.outside === body.bean)
      ? 2
      : 0;
  };
  const sorted = registered.toSorted(
    (a, b) =>
      Math.sign(a.order - b.order) ||
      depthOf(a) - depthOf(b) ||
      Math.sign(b.bootOrder - a.bootOrder) ||
      a.registration - b.registration ||
      ADVICE_KINDS.indexOf(a.kind) - ADVICE_KINDS.indexOf(b.kind),
  );
  const movers = sorted.filter(({ outside }) => outside !== undefined);
  if (movers.length === 0) return sorted;

  const placed = new Set<Advisor>();
  const place = (advice: Advisor, waiting: readonly Advisor[]): void => {
    if (placed.has(advice)) return;
    if (waiting.includes(advice)) throw circle([...waiting.slice(waiting.indexOf(advice)), advice]);
    for (const outer of movers) {
      if (outer.outside === advice.body.bean && outer.order === advice.order) place(outer, [...waiting, advice]);
    }
    placed.add(advice);
  };
  for (const advice of sorted) place(advice, []);
  return [...placed];
}

function circle(insideOut: readonly Ordered[]): HeddleError {
  const names = insideOut.toReversed().map(({ body }) => body.name);
  return about(
    new HeddleError('INVALID_CONFIG', `${names[0]!} would have to run outside itself.`, {
      details: [names.join(' outside ')],
      hint: 'Take the option "outside" off one of them, or give them different orders.',
    }),
    insideOut.toReversed().map(({ body }) => body.subject),
  );
}

import { suggest, type InspectedBean, type Inspection, type MismatchReason } from '../index.js';
import type { Call } from './arguments.js';
import { advisedIn, findBean, memberOf, noSuchBean } from './explanation.js';
import { badUsage, WrongCall } from './mistakes.js';
import { count, printable, type Stream } from './terminal.js';

const ON_SOME_CALLS = 'on some calls, by their arguments or control flow';

export function match(inspection: Inspection, { operand: pointcut, options }: Call, out: Stream): void {
  const beans = advisedIn(inspection);
  if (options.why !== undefined) {
    const answer = answerFor(beans, options.why);
    return options.json ? out.json({ pointcut, ...answer }) : printWhy(answer, out);
  }
  const matches = beans.flatMap((bean) =>
    bean.methods.flatMap(({ name, kind, signature, match: { selected } = { selected: 'never' } }) =>
      selected === 'never' ? [] : [{ bean: bean.name, method: name, ...(kind && { kind }), signature, selected }],
    ),
  );
  const unknown = beans.filter(({ form, type }) => form === 'factory' && !type).map(({ name }) => name);
  if (options.json) return out.json({ pointcut, matches, unknown });

  for (const { bean, method, selected, ...rest } of matches) {
    out.line(
      printable(memberOf(bean, { ...rest, name: method })) +
        (selected === 'always' ? '' : `  ${out.paint('dim', ON_SOME_CALLS)}`),
    );
  }
  const total = `${count(matches.length, 'method')} of ${count(new Set(matches.map(({ bean }) => bean)).size, 'bean')}.`;
  out.line(matches.length > 0 ? `\n${total}` : 'It selects no method. To see why not, add --why BEAN.METHOD.');
  if (unknown.length > 0)
    out.line(printable(`Not tried, since their factories declare no type: ${unknown.join(', ')}`));
}

function answerFor(beans: readonly InspectedBean[], target: string) {
  // Either name may have dots of its own.
  const dots = Array.from(target.matchAll(/\./g), ({ index }) => index).filter(
    (at) => at > 0 && at < target.length - 1,
  );
  if (dots.length === 0) throw badUsage(`--why takes BEAN.METHOD, not "${target}".`);
  const dot = dots.findLast((at) => findBean(beans, target.slice(0, at)));
  if (dot === undefined) throw noSuchBean(beans, target.slice(0, dots[0]));

  const bean = findBean(beans, target.slice(0, dot))!;
  const name = target.slice(dot + 1).replace(/\(\)$/, '');
  // A name may stand for several join points: a read and a write, or a static and an instance method.
  const named = bean.methods.filter((each) => each.name === name);
  const method = named.find((each) => each.match!.selected !== 'never') ?? named[0];
  if (method) return { bean: bean.name, method: name, signature: method.signature, ...method.match! };
  throw new WrongCall('MISSING_METHOD', `"${bean.name}" has no method "${name}" that advice can reach.`, {
    suggestions: suggest(
      name,
      bean.methods.map((each) => each.name),
    ),
    hint: whyUnreachable(bean),
  });
}

function whyUnreachable({ kind, form, type }: InspectedBean): string {
  if (kind === 'aspect') return 'Aspects are never advised.';
  if (form === 'value' || form === 'supplied') return 'Values and supplied beans are never advised.';
  return type
    ? 'A static method takes execution(static …), and an accessor get(…) or set(…). #private members are never advised.'
    : 'Its methods are known only once it is built: give its factory a "type".';
}

function printWhy({ bean, method, selected, reasons }: ReturnType<typeof answerFor>, out: Stream): void {
  const name = printable(`${bean}.${method}`);
  if (selected !== 'never') {
    return out.line(`${name} ${out.paint('green', 'is selected')}${selected === 'always' ? '' : ` ${ON_SOME_CALLS}`}.`);
  }
  out.line(`${name} ${out.paint('red', 'is not selected')}.`);
  for (const reason of reasons) {
    const { text, marks } = underlined(reason);
    out.line(`\n  ${text}\n  ${out.paint('red', marks)} ${printable(reason.reason)}`);
  }
}

function underlined({ pointcut, start, end }: MismatchReason): { text: string; marks: string } {
  const flat = (from: number, to?: number): string => printable(pointcut.slice(from, to).replace(/\s+/g, ' '));
  const [before, part] = [flat(0, start), flat(start, end)];
  return { text: before + part + flat(end), marks: ' '.repeat(before.length) + '^'.repeat(part.length || 1) };
}

import type { Inspection } from '../index.js';
import type { Call } from './arguments.js';
import {
  advisedIn,
  className,
  Explainer,
  explainRemoved,
  findBean,
  noSuchBean,
  type Explanation,
} from './explanation.js';
import { shownAdvice } from './plumbing.js';
import { printable, type Paint, type Stream } from './terminal.js';

const LABEL_WIDTH = 12;

export function explain(inspection: Inspection, { operand, options }: Call, out: Stream): void {
  const bean = findBean(advisedIn(inspection), operand);
  const paint: Paint = (style, text) => out.paint(style, printable(text));
  if (bean) {
    const explanation = new Explainer(inspection).explain(bean);
    return options.json ? out.json(explanation) : out.line(describe(explanation, paint).join('\n'));
  }
  const removed = inspection.removed.find(
    ({ name, type }) => name === operand || (type && className(type) === operand),
  );
  if (!removed) throw noSuchBean(advisedIn(inspection), operand);
  const explanation = explainRemoved(removed, inspection.env);
  if (options.json) return out.json(explanation);
  const definedAt = `  ${paint('dim', 'defined at'.padEnd(LABEL_WIDTH))}${printable(explanation.definedAt)}`;
  out.line(
    [paint('bold', removed.name), definedAt, '', paint('bold', 'Why'), `  ${printable(explanation.why[0]!)}`].join(
      '\n',
    ),
  );
}

function describe(bean: Explanation, paint: Paint): string[] {
  const row = (label: string, values: readonly string[]): string[] =>
    values.length > 0 ? [`  ${paint('dim', label.padEnd(LABEL_WIDTH))}${printable(values.join(', '))}`] : [];
  const section = (title: string, lines: readonly string[]): string[] =>
    lines.length > 0 ? ['', paint('bold', title), ...lines] : [];
  const orNothing = (names: readonly string[]) => (names.length > 0 ? names : ['nothing']);

  const methods = bean.methods.flatMap(({ name, advice, metaClass, annotations = [], rules = [] }) => [
    `  ${printable(name)}`,
    ...shownAdvice(advice).map(({ kind, name: body, pointcut, order, conditional, skippedOn, variesBy }, index) => {
      const skipped = skippedOn ? `, skipped on ${printable(skippedOn)}` : '';
      const varies = variesBy ? `, varies by ${printable(variesBy.join(' and ') || 'nothing')}` : '';
      const notes = `${order === 0 ? '' : `, order ${order}`}${conditional ? ', on some calls' : ''}${skipped}`;
      return `    ${index + 1}. ${paint('cyan', kind)} ${printable(body)}${varies}${notes}  ${paint('dim', oneLine(pointcut))}`;
    }),
    ...annotations.map(
      (given) => `    ${paint('yellow', 'annotation:')} ${printable(`@${given.name}, given by ${given.givenBy}`)}`,
    ),
    ...rules.map((rule) => `    ${paint('yellow', 'rule:')} ${printable(rule)}`),
    ...(metaClass ? [`    ${paint('yellow', 'metaclass:')} ${printable(metaClass)}`] : []),
  ]);
  return [
    paint('bold', bean.name),
    ...row('class', bean.class === null ? [] : [bean.package ? `${bean.package}.${bean.class}` : bean.class]),
    ...row('kind', bean.form === 'class' ? [bean.kind] : [bean.kind, bean.form]),
    ...row('scope', bean.lazy ? [bean.scope, 'lazy'] : [bean.scope]),
    ...row('aliases', bean.aliases),
    ...row('defined at', [bean.definedAt]),
    ...row('needs', orNothing(bean.dependencies)),
    ...row('needed by', orNothing(bean.dependents)),
    ...row('cycle', bean.cycle),
    ...section(
      'Why',
      (bean.why ?? []).map((reason) => `  ${printable(reason)}`),
    ),
    ...section('Methods, with their advice from the outside in', methods),
    ...section(
      'Selected by a pointcut, but not advised',
      (bean.unreachable ?? []).flatMap(({ name, advice, reason }) => [
        `  ${printable(name)} misses ${printable(advice.map((each) => each.name).join(', '))}`,
        `    ${paint('yellow', reason)}`,
      ]),
    ),
    ...section(
      'Metaclass changes',
      bean.metaClass.map(({ is, name, change }) => `  ${paint('yellow', is)} ${printable(`${name}: ${change}`)}`),
    ),
    ...section(
      'Advises',
      bean.advises.map((method) => `  ${printable(method)}`),
    ),
  ];
}

function oneLine(pointcut: string): string {
  return pointcut.trim().replace(/\s*\n\s*/g, ' ');
}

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
import { placeData } from './mistakes.js';
import { withPlaces, type PlacedExplanation } from './places/explained.js';
import { withLocator } from './places/places.js';
import { shownAdvice } from './plumbing.js';
import { aligned, printable, type Paint, type Stream } from './terminal.js';

const LABEL_WIDTH = 12;

export async function explain(
  inspection: Inspection,
  { operand, options }: Call,
  out: Stream,
  err: Stream,
): Promise<void> {
  const bean = findBean(advisedIn(inspection), operand);
  const paint: Paint = (style, text) => out.paint(style, printable(text));
  const showPlaces = (places: readonly PlaceRow[]) => {
    // Programs compare the text in a pipe, so it stays as it was released.
    const stream = out.isTerminal ? out : err;
    const lines = placeLines(places);
    if (lines.length > 0) stream.line(['', stream.paint('bold', 'Places'), ...lines].join('\n'));
  };
  if (bean) {
    const explanation = await withLocator((locate) =>
      withPlaces(new Explainer(inspection).explain(bean), bean, inspection, locate),
    );
    if (options.json) return out.json(explanation);
    out.line(describe(explanation, paint).join('\n'));
    return showPlaces(placeRows(explanation));
  }
  const removed = inspection.removed.find(
    ({ name, type }) => name === operand || (type && className(type) === operand),
  );
  if (!removed) throw noSuchBean(advisedIn(inspection), operand);
  const explanation = {
    ...explainRemoved(removed, inspection.env),
    ...placeData(await withLocator((locate) => locate({ type: removed.type }))),
  };
  if (options.json) return out.json(explanation);
  const definedAt = `  ${paint('dim', 'defined at'.padEnd(LABEL_WIDTH))}${printable(explanation.definedAt)}`;
  out.line(
    [paint('bold', removed.name), definedAt, '', paint('bold', 'Why'), `  ${printable(explanation.why[0]!)}`].join(
      '\n',
    ),
  );
  showPlaces([[`class ${explanation.class}`, explanation.at]]);
}

type PlaceRow = readonly [what: string, at: string | null];

function placeRows(bean: PlacedExplanation): PlaceRow[] {
  const methods = [...bean.methods.filter(({ advice }) => shownAdvice(advice).length > 0), ...(bean.unreachable ?? [])];
  return [
    [`class ${bean.class}`, bean.at],
    ...bean.fields.map(({ name, at }): PlaceRow => [`field ${name}`, at]),
    ...methods.map(({ name, at }): PlaceRow => [`method ${name}`, at]),
    ...methods.flatMap(({ advice }) => advice.map(({ name, at }): PlaceRow => [`advice ${name}`, at])),
  ];
}

/** Advice that several methods meet is listed once. */
function placeLines(rows: readonly PlaceRow[]): string[] {
  return [...new Set(aligned(rows.flatMap(([what, at]) => (at === null ? [] : [[`  ${what}`, at]]))))];
}

function describe(bean: Explanation, paint: Paint): string[] {
  const row = (label: string, values: readonly string[]): string[] =>
    values.length > 0 ? [`  ${paint('dim', label.padEnd(LABEL_WIDTH))}${printable(values.join(', '))}`] : [];
  const section = (title: string, lines: readonly string[]): string[] =>
    lines.length > 0 ? ['', paint('bold', title), ...lines] : [];
  const orNothing = (names: readonly string[]) => (names.length > 0 ? names : ['nothing']);

  const methods = bean.methods.flatMap(({ name, advice, metaClass, annotations = [], rules = [] }) => [
    `  ${printable(name)}`,
    ...shownAdvice(advice).map(({ kind, name: body, pointcut, order, conditional, skippedOn, varyBy }, index) => {
      const skipped = skippedOn ? `, skipped on ${printable(skippedOn)}` : '';
      const varies = varyBy ? `, varies by ${printable(varyBy.join(' and ') || 'nothing')}` : '';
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

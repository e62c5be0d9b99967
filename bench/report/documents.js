// The parts of the docs that are made from the published figures.
import { readFileSync, writeFileSync } from 'node:fs';
import { CASES, CONTESTANTS, findCase } from '../cases.js';
import { verdict } from '../statistics.js';
import { PUBLISHED_NODES } from './published.js';
import { inPlainWords, number, range } from './rows.js';

const fromRoot = (path) => new URL(`../../${path}`, import.meta.url);
const [FIRST_NODE, ...LATER_NODES] = PUBLISHED_NODES;

const PAGES = {
  'README.md': { bench: headlines },
  'docs/performance.md': { costs: costTable },
  'bench/README.md': { targets: targetTable, times: timeTables, hardware },
};
/** The whole service comes first. */
const HEADLINES = [
  ['post', 'post-aspects', 'fastify', 'durable-instant', 'service-start'],
  ['request', 'calling', 'boot'],
].flat();
const COSTS = [
  ['post', 'post-aspects'],
  ['singleton', 'graph', 'request', 'prototype'],
  ['unadvised', 'before', 'calling', 'around5', 'async', 'guarded', 'guarded-override', 'cache', 'retry'],
  ['added', 'intercept', 'fastify', 'get', 'insert', 'import', 'cold-start', 'boot'],
].flat();

/** Gives path → new content. It throws if a page lacks its markers. */
export function renderDocuments(published) {
  const render = ([path, blocks]) =>
    Object.entries(blocks).reduce(
      (page, [name, block]) => withBlock(page, path, name, block(published)),
      readFileSync(fromRoot(path), 'utf8'),
    );
  return Object.fromEntries(Object.entries(PAGES).map((entry) => [entry[0], render(entry)]));
}

export function writeDocuments(files) {
  for (const [path, content] of Object.entries(files)) writeFileSync(fromRoot(path), content);
}

function withBlock(page, path, name, content) {
  const [opening, closing] = [`<!-- ${name}:start -->`, `<!-- ${name}:end -->`];
  const [start, end] = [page.indexOf(opening), page.indexOf(closing)];
  if (start === -1 || end < start) throw new Error(`${path} needs the lines ${opening} and ${closing}.`);
  return `${page.slice(0, start)}${opening}\n\n${content}\n\n${page.slice(end)}`;
}

function table(header, lines) {
  return [header, header.map(() => '---'), ...lines].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

const distinct = (items) => [...new Set(items)];
const firstRowOf = ({ rows }, id) => rows.find(({ caseId }) => caseId === id);
const shortTitle = (id) => findCase(id).rows[0].title.replace(/, time$/, '');
const compared = (row, kind) => row?.comparisons.find((each) => each.kind === kind);

/** Each row of each case, with what each version of Node has published of it. */
const allRows = (published) =>
  CASES.flatMap(({ id, suite, rows }) =>
    rows.map(({ title, unit, figure, subject }) => {
      const isIt = (row) => row.caseId === id && row.figure === figure && row.subject === subject;
      return { suite, title, unit, subject, byNode: PUBLISHED_NODES.map((node) => published[node].rows.find(isIt)) };
    }),
  );

function measuredOn(results, ids) {
  const runs = results.flatMap((each) => ids.flatMap((id) => each.runs[firstRowOf(each, id)?.run] ?? []));
  const all = (key) => distinct(runs.map((run) => run[key])).join(' and ');
  return `Measured by \`npm run bench\` on ${all('processors')}, with Node ${all('node')}.`;
}

function headlines({ [FIRST_NODE]: results }) {
  const ids = HEADLINES.filter((id) => firstRowOf(results, id));
  const lines = ids.map((id) => [
    shortTitle(id),
    ...['floor', 'bestPeer']
      .map((kind) => compared(firstRowOf(results, id), kind))
      .map((each) => (each ? inPlainWords(each) : '')),
  ]);
  const header = ['Case', 'Heddle, against no container', 'Heddle, against the fastest peer'];
  return `${table(header, lines)}\n\n${measuredOn([results], ids)}`;
}

function costTable(published) {
  const results = PUBLISHED_NODES.map((node) => published[node]);
  const lines = COSTS.filter((id) => firstRowOf(results[0], id)).map((id) => {
    const times = results.map((each) => firstRowOf(each, id)?.entries.heddle);
    const floor = compared(firstRowOf(results[0], id), 'floor');
    return [
      shortTitle(id),
      ...times.map((time) => (time ? `${number(time.median)} ${findCase(id).rows[0].unit}` : '')),
      floor ? `${number(floor.ratio.median, 2)}× ${floor.other}` : '',
    ];
  });
  const header = ['Case', ...PUBLISHED_NODES.map((node) => `Node ${node}`), `Compared, on Node ${FIRST_NODE}`];
  return `${table(header, lines)}\n\n${measuredOn(results, COSTS)}`;
}

function targetTable(published) {
  const scores = PUBLISHED_NODES.map((node) => {
    const targets = published[node].rows.flatMap((row) => row.comparisons).filter(({ limit }) => limit);
    const count = (kind) => targets.filter(({ ratio, limit }) => verdict(ratio, limit) === kind).length;
    return `On Node ${node}, of ${targets.length} targets: ${count('met')} met, ${count('tie')} tied, ${count('missed')} missed.`;
  });
  const lines = allRows(published).flatMap(({ title, byNode }) =>
    distinct(byNode.flatMap((row) => row?.comparisons.map(({ kind }) => kind) ?? [])).map((kind, index) => {
      const comparisons = byNode.map((row) => compared(row, kind));
      const first = comparisons.find(Boolean);
      const cell = ({ other, ratio, limit }) => {
        const judgement = limit ? verdict(ratio, limit).replace('missed', '**missed**') : '';
        const rival = other === first.other ? '' : `(${other})`;
        return [`${number(ratio.median)} <sub>${range(ratio)}</sub>`, rival, judgement].filter(Boolean).join(' ');
      };
      const target = first.limit ? `≤ ${number(first.limit)}` : '';
      return [index === 0 ? title : '', first.other, target, ...comparisons.map((each) => (each ? cell(each) : ''))];
    }),
  );
  const header = ['Case', 'Divided by', 'Target', ...PUBLISHED_NODES.map((node) => `Node ${node}`)];
  return `${scores.join(' ')}\n\n${table(header, lines)}`;
}

/** One table for each suite, with a column for each contestant, and one for Heddle on each later Node. */
function timeTables(published) {
  const rows = allRows(published).filter(({ subject, byNode }) => byNode[0] && !subject);
  const tables = distinct(rows.map(({ suite }) => suite)).map((suite) => {
    const own = rows.filter((row) => row.suite === suite);
    const ids = distinct(own.flatMap(({ byNode }) => Object.keys(byNode[0].entries)));
    const cell = (entry) => (entry ? `${number(entry.median)} <sub>${range(entry)}</sub>` : '');
    return table(
      ['Case', ...ids.map((id) => CONTESTANTS[id].label), ...LATER_NODES.map((node) => `Heddle on Node ${node}`)],
      own.map(({ title, unit, byNode: [first, ...later] }) => [
        `${title} (${unit})`,
        ...ids.map((id) => cell(first.entries[id])),
        ...later.map((row) => (row?.entries.heddle ? number(row.entries.heddle.median) : '')),
      ]),
    );
  });
  return tables.join('\n\n');
}

/** A line for each run. All but the largest run of each version of Node name their cases. */
function hardware(published) {
  const runs = PUBLISHED_NODES.flatMap((node) =>
    published[node].runs
      .map((run, index) => {
        const rows = published[node].rows.filter((row) => row.run === index);
        return { ...run, cases: distinct(rows.map(({ caseId }) => `\`${caseId}\``)) };
      })
      .sort((a, b) => b.cases.length - a.cases.length)
      .map((run, place) => ({ ...run, cases: place === 0 ? '' : ` For ${run.cases.join(', ')}.` })),
  );
  const versions = distinct(runs.flatMap((run) => run.versions.split(', ')));
  const line = ({ node, rounds, processors, system, cases }) =>
    `- Node ${node}, ${rounds} rounds: ${processors}; ${system}.${cases}`;
  return `${runs.map(line).join('\n')}\n\nVersions: ${versions.join(', ')}.`;
}

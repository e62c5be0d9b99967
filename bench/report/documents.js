// The parts of the docs that a full run rewrites.
import { readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, totalmem, type } from 'node:os';
import { CONTESTANTS } from '../cases.js';
import { verdict } from '../statistics.js';
import { chart } from './chart.js';
import { inPlainWords, judged, number, range } from './rows.js';

const fromRoot = (path) => new URL(`../../${path}`, import.meta.url);

/** The versions of Node whose runs are published. Each has a table of targets, and the first gives all the rest. */
export const PUBLISHED_NODES = [20, 24];
export const thisNode = parseInt(process.versions.node);
const onlyTargets = PUBLISHED_NODES.indexOf(thisNode) > 0;

const PAGES = onlyTargets
  ? { 'docs/performance.md': { [`targets-${thisNode}`]: targetTable } }
  : {
      'README.md': { bench: headlines },
      'docs/performance.md': { [`targets-${PUBLISHED_NODES[0]}`]: targetTable, figures: figureTables, hardware },
    };
const HEADLINES = ['singleton', 'graph', 'request', 'calling', 'async', 'fastify', 'boot'];

/** Throws if a page lacks its markers, which is better learnt before a run than after. */
export function checkDocuments() {
  for (const [path, blocks] of Object.entries(PAGES)) {
    for (const name of Object.keys(blocks)) withBlock(readFileSync(fromRoot(path), 'utf8'), path, name, '');
  }
}

/** Gives path → new content. */
export function renderDocuments(rows, rounds) {
  const files = onlyTargets ? {} : { 'docs/performance.svg': chart(rows) };
  for (const [path, blocks] of Object.entries(PAGES)) {
    files[path] = Object.entries(blocks).reduce(
      (page, [name, render]) => withBlock(page, path, name, render(rows, rounds)),
      readFileSync(fromRoot(path), 'utf8'),
    );
  }
  return files;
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

function headlines(rows) {
  const lines = HEADLINES.map((id) => rows.find(({ caseId }) => caseId === id)).map(({ title, floor, bestPeer }) => [
    title.replace(/, time$/, ''),
    inPlainWords(floor),
    inPlainWords(bestPeer),
  ]);
  const header = ['Case', 'Heddle, against no container', 'Heddle, against the fastest peer'];
  return `${table(header, lines)}\n\nMeasured by \`npm run bench\` on ${processors()}, with Node ${process.versions.node}.`;
}

function targetTable(rows, rounds) {
  const verdicts = rows
    .flatMap((row) => row.comparisons)
    .flatMap(({ ratio, limit }) => (limit ? verdict(ratio, limit) : []));
  const [met, tied, missed] = ['met', 'tie', 'missed'].map((kind) => verdicts.filter((each) => each === kind).length);
  const lines = rows
    .filter(({ heddle }) => heddle)
    .map(({ title, heddle, unit, comparisons }) => [
      title,
      `${number(heddle.median)} ${unit}`,
      comparisons.map((comparison) => judged(comparison, '**missed**')).join('<br>'),
    ]);
  const run = `Node ${process.versions.node}, ${rounds} rounds.`;
  const score = `Of ${verdicts.length} targets: ${met} met, ${tied} tied, ${missed} missed.`;
  return `${run} ${score}\n\n${table(['Case', 'Heddle', "Heddle's figure, divided by another"], lines)}`;
}

/** One table for each suite, with a column for each contestant. */
function figureTables(rows) {
  const suites = [...new Set(rows.map(({ suite }) => suite))];
  const tables = suites.map((suite) => {
    const own = rows.filter((row) => row.suite === suite);
    const ids = [...new Set(own.flatMap(({ entries }) => entries.map(({ id }) => id)))];
    const cell = (entry) => (entry ? `${number(entry.median)} <sub>${range(entry)}</sub>` : '');
    return table(
      ['Case', ...ids.map((id) => CONTESTANTS[id].label)],
      own.map(({ title, unit, entries }) => [
        `${title} (${unit})`,
        ...ids.map((id) => cell(entries.find((entry) => entry.id === id))),
      ]),
    );
  });
  return tables.join('\n\n');
}

function processors() {
  const processor = cpus()[0]?.model.replaceAll(/\s+/g, ' ').trim() ?? 'an unknown processor';
  return `${availableParallelism()} cores of ${processor}`;
}

function hardware() {
  // The benchmark's own packages come first, as they do for an import.
  const locks = ['bench/', ''].map((folder) =>
    JSON.parse(readFileSync(fromRoot(`${folder}package-lock.json`), 'utf8')),
  );
  const versionOf = (name) => locks.map(({ packages }) => packages[`node_modules/${name}`]).find(Boolean).version;
  const names = Object.values(CONTESTANTS).flatMap(({ packages = [] }) => packages);
  const system = `${type()} ${process.arch}, ${Math.round(totalmem() / 2 ** 30)} GiB of memory`;
  return [
    `${processors()}; ${system}.`,
    `Versions: ${names.map((name) => `${name} ${versionOf(name)}`).join(', ')}.`,
  ].join('\n\n');
}

// The published figures, one file for each version of Node. The pages are made from these, so a run of a few cases
// can replace its own figures and keep the rest.
import { readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, totalmem, type } from 'node:os';
import { CASES, CONTESTANTS } from '../cases.js';

/** The first gives the README's figures and the peers' times. */
export const PUBLISHED_NODES = [20, 24];
export const thisNode = parseInt(process.versions.node);

const fileOf = (node) => new URL(`../results/node-${node}.json`, import.meta.url);
const readJson = (url) => JSON.parse(readFileSync(url, 'utf8'));

/** Gives version of Node → `{ runs, rows }`. A row names its run by its place in `runs`. */
export const readPublished = () => Object.fromEntries(PUBLISHED_NODES.map((node) => [node, readJson(fileOf(node))]));

export function writePublished(node, { runs, rows }) {
  const lines = (items) => items.map((item) => `    ${JSON.stringify(item, rounded)}`).join(',\n');
  writeFileSync(fileOf(node), `{\n  "runs": [\n${lines(runs)}\n  ],\n  "rows": [\n${lines(rows)}\n  ]\n}\n`);
}

const rounded = (_key, value) => (typeof value === 'number' ? Number(value.toPrecision(6)) : value);

/** `published` with `measured` in place of the rows of the same cases, in the order of `CASES`. */
export function withRows(published, measured, rounds) {
  const run = JSON.stringify(describeRun(rounds));
  const before = published.rows.map((row) => ({ ...row, run: JSON.stringify(published.runs[row.run]) }));
  const rows = CASES.flatMap(({ id }) => {
    const fresh = measured.filter(({ caseId }) => caseId === id).map((row) => ({ ...row, run }));
    return fresh.length > 0 ? fresh : before.filter(({ caseId }) => caseId === id);
  });
  const runs = [...new Set(rows.map((row) => row.run))];
  return {
    runs: runs.map((each) => JSON.parse(each)),
    rows: rows.map((row) => ({ ...row, run: runs.indexOf(row.run) })),
  };
}

function describeRun(rounds) {
  // The benchmark's own packages come first, as they do for an import.
  const locks = ['..', '../..'].map((folder) => readJson(new URL(`${folder}/package-lock.json`, import.meta.url)));
  const versionOf = (name) => locks.map(({ packages }) => packages[`node_modules/${name}`]).find(Boolean).version;
  const names = Object.values(CONTESTANTS).flatMap(({ packages = [] }) => packages);
  const processor = cpus()[0]?.model.replaceAll(/\s+/g, ' ').trim() ?? 'an unknown processor';
  return {
    node: process.versions.node,
    rounds,
    processors: `${availableParallelism()} cores of ${processor}`,
    system: `${type()} ${process.arch}, ${Math.round(totalmem() / 2 ** 30)} GiB of memory`,
    versions: names.map((name) => `${name} ${versionOf(name)}`).join(', '),
  };
}

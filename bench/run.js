import { parseArgs } from 'node:util';
import { CASES, CONTESTANTS } from './cases.js';
import { buildCommit, RELEASE } from './earlier.js';
import { checkDocuments, PUBLISHED_NODES, renderDocuments, thisNode, writeDocuments } from './report/documents.js';
import { rowsOf } from './report/rows.js';
import { terminalReport } from './report/terminal.js';
import { runRound } from './round.js';

const USAGE = `Usage: npm run bench -- [CASE...] [options]

  CASE           a case or a suite; by default, all
  --only A,B     only these contestants
  --against REV  compare each case with that commit too, such as ${RELEASE}, the last release
  --rounds N     processes for each case and contestant; by default, 5
  --quick        one short round that checks the results; its timings mean nothing
  --cpu-time     count processor time, not the clock's: steadier on a busy machine
  --write        after a full run, rewrite the figures in docs/performance.md and README.md

Cases: ${CASES.map(({ id }) => id).join(', ')}
Suites: ${[...new Set(CASES.map(({ suite }) => suite))].join(', ')}
Contestants: ${Object.keys(CONTESTANTS).join(', ')}`;

const OPTIONS = {
  only: { type: 'string' },
  against: { type: 'string' },
  rounds: { type: 'string' },
  quick: { type: 'boolean', default: false },
  'cpu-time': { type: 'boolean', default: false },
  write: { type: 'boolean', default: false },
  help: { type: 'boolean', default: false },
};

function readArguments() {
  const { values, positionals } = parseArgs({ options: OPTIONS, allowPositionals: true });
  const { quick, write, help, against } = values;
  const only = values.only?.split(',') ?? Object.keys(CONTESTANTS);
  const rounds = Number(values.rounds ?? (quick ? 1 : 5));
  const isNamed = ({ id, suite }, name) => name === id || name === suite;
  for (const name of positionals) {
    if (!CASES.some((each) => isNamed(each, name))) throw new Error(`No case or suite is named "${name}".`);
  }
  for (const id of only) if (!Object.hasOwn(CONTESTANTS, id)) throw new Error(`No contestant is named "${id}".`);
  if (!Number.isInteger(rounds) || rounds < 1) throw new Error('--rounds takes a whole number from 1 up.');
  const flags = ['quick', 'cpu-time'].filter((name) => values[name]).map((name) => `--${name}`);
  const complete = !values.only && !against && positionals.length === 0;
  if (write && (flags.length > 0 || !complete)) {
    throw new Error('--write needs a full run: leave out --quick, --cpu-time, --only, --against and the cases.');
  }
  if (write && !PUBLISHED_NODES.includes(thisNode)) {
    throw new Error(`--write needs Node ${PUBLISHED_NODES.join(' or ')}: the docs have no table for Node ${thisNode}.`);
  }
  if (write && rounds < 5) throw new Error('--write needs five rounds or more: fewer cannot tell a tie.');
  const cases = CASES.filter((each) => positionals.length === 0 || positionals.some((name) => isNamed(each, name)))
    .map((each) => ({ ...each, contestants: each.contestants.filter((id) => only.includes(id)) }))
    .map((each) => (against && canCompare(each, against) ? withEarlier(each) : each))
    .filter(({ contestants }) => contestants.length > 0);
  if (cases.length === 0) throw new Error('None of these contestants takes part in these cases.');
  return { cases, complete, rounds, flags, quick, write, help, against };
}

const canCompare = ({ contestants, unreleased }, against) =>
  contestants.includes('heddle') && !(unreleased && against.startsWith(RELEASE.slice(0, 7)));
const withEarlier = (each) => ({ ...each, contestants: [...new Set([...each.contestants, 'earlier'])] });

/** Gives case → the figures of each round. */
async function measureAll({ cases, rounds, flags, quick, against = RELEASE }) {
  const samples = Object.fromEntries(cases.map(({ id }) => [id, []]));
  const earlier = cases.some(({ contestants }) => contestants.includes('earlier')) && buildCommit(against);
  for (let round = 0; round < rounds; round++) {
    console.error(`Round ${round + 1} of ${rounds}`);
    for (const each of cases) {
      const { id, contestants, repeats = 1 } = each;
      for (let repeat = 0; repeat < (quick ? 1 : repeats); repeat++) {
        // The order turns, so that a drift in the machine's speed favours nobody.
        const order = samples[id].length % 2 === 0 ? contestants : contestants.toReversed();
        samples[id].push(await runRound(each, order, { flags, earlier }));
      }
    }
  }
  return samples;
}

async function main(run) {
  if (run.help) return console.log(USAGE);
  if (run.complete) checkDocuments();
  const rows = rowsOf(run.cases, await measureAll(run));
  // Rendered in a quick run too, which keeps that code working.
  const documents = run.complete && renderDocuments(rows, run.rounds);
  if (run.quick) return console.log(`Every result is right in: ${run.cases.map(({ id }) => id).join(', ')}.`);
  console.log(terminalReport(rows));
  if (run.write) writeDocuments(documents);
}

let run;
try {
  run = readArguments();
} catch (error) {
  console.error(`${error.message}\n\n${USAGE}`);
  process.exit(2);
}
await main(run);

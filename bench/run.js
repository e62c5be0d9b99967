import { parseArgs } from 'node:util';
import { CASES, CONTESTANTS, FIRST_RELEASE, RELEASES } from './cases.js';
import { NEEDS_POSTGRES, POSTGRES } from './database.js';
import { buildCommit, shortId } from './earlier.js';
import { renderDocuments, writeDocuments } from './report/documents.js';
import { PUBLISHED_NODES, readPublished, thisNode, withRows, writePublished } from './report/published.js';
import { rowsOf } from './report/rows.js';
import { changeReport, terminalReport } from './report/terminal.js';
import { runRound } from './round.js';
import { change } from './statistics.js';

/** Under --against, a case that looks slower is run until it has this many rounds. */
const ROUNDS_IN_DOUBT = 9;

const USAGE = `Usage: npm run bench -- [CASE...] [options]

  CASE           a case or a suite; by default, all
  --only A,B     only these contestants
  --against REV  compare each case with that commit too, and say which got slower
  --rounds N     processes for each case and contestant; by default, 5
  --quick        one short round that checks the results; its timings mean nothing
  --cpu-time     count processor time, not the clock's: steadier on a busy machine
  --write        publish the figures of these cases, and keep the others
  --render       measure nothing; make the pages again from bench/results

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
  render: { type: 'boolean', default: false },
  help: { type: 'boolean', default: false },
};

function readArguments() {
  const { values, positionals } = parseArgs({ options: OPTIONS, allowPositionals: true });
  const { quick, write, render, help } = values;
  const against = values.against && shortId(values.against);
  const only = values.only?.split(',') ?? Object.keys(CONTESTANTS);
  const rounds = Number(values.rounds ?? (quick ? 1 : 5));
  const isNamed = ({ id, suite }, name) => name === id || name === suite;
  for (const name of positionals) {
    if (!CASES.some((each) => isNamed(each, name))) throw new Error(`No case or suite is named "${name}".`);
  }
  for (const id of only) if (!Object.hasOwn(CONTESTANTS, id)) throw new Error(`No contestant is named "${id}".`);
  if (!Number.isInteger(rounds) || rounds < 1) throw new Error('--rounds takes a whole number from 1 up.');
  const flags = ['quick', 'cpu-time'].filter((name) => values[name]).map((name) => `--${name}`);
  if (write && (flags.length > 0 || values.only || against)) {
    throw new Error('--write needs whole cases: leave out --quick, --cpu-time, --only and --against.');
  }
  if (write && !PUBLISHED_NODES.includes(thisNode)) {
    throw new Error(`--write needs Node ${PUBLISHED_NODES.join(' or ')}: the docs have no figures for ${thisNode}.`);
  }
  if (write && rounds < 5) throw new Error('--write needs five rounds or more: fewer cannot tell a tie.');
  const chosen = CASES.filter((each) => positionals.length === 0 || positionals.some((name) => isNamed(each, name)))
    .map((each) => ({ ...each, contestants: each.contestants.filter((id) => only.includes(id)) }))
    .map((each) => (against && canCompare(each, against) ? withEarlier(each) : each))
    .filter(({ contestants }) => contestants.length > 0);
  if (chosen.length === 0) throw new Error('None of these contestants takes part in these cases.');
  const cases = chosen.filter(({ postgres }) => POSTGRES || !postgres);
  const leftOut = chosen.filter((each) => !cases.includes(each)).map(({ id }) => id);
  if (leftOut.length > 0 && (write || cases.length === 0)) {
    throw new Error(`These cases need PostgreSQL: ${leftOut.join(', ')}. ${NEEDS_POSTGRES}`);
  }
  for (const { id, rows } of write ? cases : []) {
    const from = rows[0].targets.growth?.from;
    if (from && !cases.some((each) => each.id === from)) throw new Error(`--write needs "${from}" beside "${id}".`);
  }
  return { cases, leftOut, rounds, flags, quick, write, render, help, against, commit: against ?? FIRST_RELEASE };
}

const canCompare = ({ contestants, newer, unreleased }, against) =>
  contestants.includes('heddle') &&
  !(unreleased && RELEASES.includes(against)) &&
  !(newer && against === FIRST_RELEASE);
const withEarlier = (each) => ({ ...each, contestants: [...new Set([...each.contestants, 'earlier'])] });

async function measure({ cases, rounds, flags, quick, against, commit }) {
  const samples = Object.fromEntries(cases.map(({ id }) => [id, []]));
  const earlier = cases.some(({ contestants }) => contestants.includes('earlier')) && buildCommit(commit);

  async function addRound(to) {
    for (const each of to) {
      const { id, contestants, repeats = 1 } = each;
      for (let repeat = 0; repeat < (quick ? 1 : repeats); repeat++) {
        // The order turns, so that a drift in the machine's speed favours nobody.
        const order = samples[id].length % 2 === 0 ? contestants : contestants.toReversed();
        samples[id].push(await runRound(each, order, { flags, earlier }));
      }
    }
  }
  const looksSlower = (each) =>
    rowsOf([each], samples, commit)
      .flatMap(({ comparisons }) => comparisons)
      .some(({ kind, ratio }) => kind === 'earlier' && ['slower', 'unclear'].includes(change(ratio)));

  for (let round = 1; round <= rounds; round++) {
    console.error(`Round ${round} of ${rounds}`);
    await addRound(cases);
  }
  const doubted = against && !quick ? cases.filter(looksSlower) : [];
  for (let round = rounds + 1; round <= ROUNDS_IN_DOUBT && doubted.length > 0; round++) {
    console.error(`Round ${round} of ${ROUNDS_IN_DOUBT}, for ${doubted.map(({ id }) => id).join(', ')}`);
    await addRound(doubted);
  }
  return rowsOf(cases, samples, commit);
}

async function main(run) {
  if (run.help) return console.log(USAGE);
  // A page that lacks its markers is better found before a run than after.
  const documents = renderDocuments(readPublished());
  if (run.render) return writeDocuments(documents);

  if (run.leftOut.length > 0) console.error(`LEFT OUT: ${run.leftOut.join(', ')}. ${NEEDS_POSTGRES}`);
  const rows = await measure(run);
  // Made in a quick run too, which keeps that code working.
  const reports = [terminalReport, ...(run.against ? [changeReport] : [])];
  const report = reports.map((make) => make(rows, `commit ${run.commit}`)).join('\n\n');
  if (run.quick) return console.log(`Every result is right in: ${run.cases.map(({ id }) => id).join(', ')}.`);
  console.log(report);
  if (!run.write) return;
  writePublished(thisNode, withRows(readPublished()[thisNode], rows, run.rounds));
  writeDocuments(renderDocuments(readPublished()));
}

let run;
try {
  run = readArguments();
} catch (error) {
  console.error(`${error.message}\n\n${USAGE}`);
  process.exit(2);
}
await main(run);

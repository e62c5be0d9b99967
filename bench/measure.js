// One case for one contestant, in this process: node bench/measure.js CASE CONTESTANT [--quick] [--cpu-time]
// It prints the figures as JSON, and fails if a result is wrong. Give Node `--cpu-prof` here to get a profile.
import { once } from 'node:events';
import { CONTESTANTS, findCase } from './cases.js';
import { threadTime, wallTime } from './clocks.js';
import { createDatabase } from './database.js';

const [caseId, contestantId, ...flags] = process.argv.slice(2);
const { suite, entry, options, contestants, postgres } = findCase(caseId);
if (!contestants.includes(contestantId) && contestantId !== 'earlier') {
  throw new Error(`"${contestantId}" takes no part in "${caseId}". These do: ${contestants.join(', ')}.`);
}

/** Under round.js, a process times a slice only when it is told to. */
async function awaitTurn() {
  if (!process.send) return;
  process.send('waiting');
  await once(process, 'message');
}

const { module = contestantId } = CONTESTANTS[contestantId];
const measures = await import(`./${suite}/measures.js`);
// Under round.js the database is the round's, which can drop it even if this process is killed.
const own = postgres && !process.send ? await createDatabase() : undefined;
const run = {
  ...options,
  contestantId: contestantId === 'earlier' ? 'heddle' : contestantId,
  load: () => import(`./${suite}/${module}.js`),
  quick: flags.includes('--quick'),
  now: flags.includes('--cpu-time') ? threadTime : wallTime,
  awaitTurn,
  databaseUrl: own?.url ?? process.env.HEDDLE_BENCH_DATABASE,
};
let figures;
try {
  figures = await measures[entry](run);
} finally {
  await own?.drop();
}
if (process.send) process.send(figures, () => process.exit());
else console.log(JSON.stringify({ ...figures, slices: undefined }));

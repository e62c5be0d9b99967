import { setImmediate } from 'node:timers/promises';
import { evaluate } from './distinct.js';
import { median } from './statistics.js';

// V8 optimises a function after some thousands of calls, so warming up is counted in laps as well as in time.
const FULL = { sliceMs: 4, warmUpLaps: 30_000, leastWarmUpMs: 100, slices: 41 };
const QUICK = { sliceMs: 4, warmUpLaps: 0, leastWarmUpMs: 10, mostWarmUpMs: 10, slices: 2 };
const WARM_UP_SLICE_MS = 25;

/** Never run. It makes a function too long for V8 to inline. */
const PADDING = 'if (lap < 0) {' + 'globalThis.padding(lap);'.repeat(60) + '}';

/**
 * Each operation is called from a line of its own, as in real code: through one line, the processor's wrong guesses
 * at the target would cost more than the cheapest operations do. None is inlined into the loop, and each result is
 * stored, so that none can be hoisted or optimised away.
 */
function loopOver(operations) {
  const callees = operations.map((operation) =>
    evaluate(`(operation) => function caller(lap) { ${PADDING} return operation(lap); }`)(operation),
  );
  return evaluate(`(${callees.map((_, n) => `call${n}`).join(', ')}) => function loop(results, laps) {
    for (let lap = 0; lap < laps; lap++) { ${callees.map((_, n) => `results[${n}] = call${n}(lap);`).join(' ')} }
  }`)(...callees);
}

async function awaitingLoop(operations, results, laps) {
  for (let lap = 0; lap < laps; lap++) {
    for (let index = 0; index < operations.length; index++) results[index] = await operations[index](lap);
  }
}

/**
 * Gives the nanoseconds that one operation takes once the code is warm: those of each slice, and their median.
 *
 * In a slice each operation is called once a lap, with the lap's number. Work that is no list of calls gives
 * `runLaps(results, laps)` and `perLap` instead. After every slice, off the clock, `check(results, laps)` gets the
 * results of the last lap and throws if they are wrong. Warming up stops after `patienceMs` of warm work at the latest.
 * `pace` may replace the figures of `FULL`.
 */
export async function timeOperations(work, { quick, now, awaitTurn }) {
  const { operations, check, awaited = false, patienceMs = 500, perLap = operations.length } = work;
  const runLaps = work.runLaps ?? (awaited ? awaitingLoop.bind(null, operations) : loopOver(operations));
  const {
    sliceMs,
    warmUpLaps,
    leastWarmUpMs,
    mostWarmUpMs = patienceMs,
    slices: count,
  } = quick ? QUICK : { ...FULL, ...work.pace };
  let laps = 1;
  let lapsRun = 0;

  async function slice(lengthMs) {
    const results = Array.from({ length: perLap }, () => null);
    const start = now();
    const running = runLaps(results, laps);
    if (running) await running;
    const lapMs = (now() - start) / laps;
    await check(results, laps);
    lapsRun += laps;
    laps = Math.min(laps * 4, Math.ceil(lengthMs / lapMs));
    // Weak references are cleared only between turns of the event loop.
    await setImmediate();
    return (lapMs * 1e6) / perLap;
  }

  // Counted at the best speed so far, so that time spent compiling does not cut the warming short.
  let best = Infinity;
  let slicesWithoutGain = 0;
  let warmMs = 0;
  while (warmMs < mostWarmUpMs && (warmMs < leastWarmUpMs || lapsRun < warmUpLaps || slicesWithoutGain < 4)) {
    const time = await slice(quick ? sliceMs : WARM_UP_SLICE_MS);
    slicesWithoutGain = time < best * 0.95 ? 0 : slicesWithoutGain + 1;
    best = Math.min(best, time);
    warmMs = (lapsRun * perLap * best) / 1e6;
  }

  // This one only sets the number of laps for the slices that count.
  await slice(sliceMs);
  const slices = [];
  while (slices.length < count) {
    await awaitTurn();
    slices.push(await slice(sliceMs));
  }
  return { time: median(slices), slices };
}

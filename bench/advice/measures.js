// A contestant's module exports `weave(types, kind, tallies)`, which gives one instance of each class with `work`
// advised once for each tally. Its `ADVICE` says the same things in its own terms. Each advice is a copy, so it
// sees only its arguments.
import assert from 'node:assert/strict';
import { evaluate, times } from '../distinct.js';
import { timeOperations } from '../timing.js';

const CLASSES = 50;

/** What one advice has seen. It reads the method's name and argument, so that neither can be left out. */
class Tally {
  entered = 0;
  left = 0;
  sum = 0;
  method = '';
  kept = null;

  enter(method, argument) {
    this.entered++;
    this.sum = (this.sum + argument) & 0xfffffff;
    this.method = method;
  }

  leave() {
    this.left++;
  }
}

/** @param calling The method calls one that is too long to inline. Around a method that calls nothing, V8 can often do without the join point. */
function classes({ async = false, calling = false } = {}) {
  return times(CLASSES, (n) =>
    evaluate(`class Work${n}Service {
      base${n} = ${n};
      ${async ? 'async ' : ''}work(x) { return x + ${calling ? 'this.long(x)' : `this.base${n}`}; }
      ${calling ? `long(x) { if (x < 0) { ${'this.rest(this.rest(x));'.repeat(40)} } return this.base${n}; }` : ''}
      rest(x) { return x + this.base${n}; }
    }`),
  );
}

const callersOf = (beans, method) => beans.map((bean) => evaluate(`(bean) => (x) => bean.${method}(x)`)(bean));

function checkResults(results, laps) {
  results.forEach((result, n) => assert.equal(result, laps - 1 + n));
}

export async function advised({ load, kind, levels, calling, ...run }) {
  const { weave } = await load();
  const tallies = times(levels, () => new Tally());
  const awaited = kind === 'async';
  const beans = await weave(classes({ async: awaited, calling }), kind, tallies);

  function check(results, laps) {
    checkResults(results, laps);
    const calls = laps * CLASSES;
    for (const tally of tallies) {
      const { kept, ...seen } = tally;
      const sum = ((calls * (laps - 1)) / 2) % 2 ** 28;
      assert.deepEqual(seen, { entered: calls, left: kind === 'before' ? 0 : calls, sum, method: 'work' });
      assert.equal(kept !== null, kind === 'keeping');
      Object.assign(tally, new Tally());
    }
  }
  return timeOperations({ operations: callersOf(beans, 'work'), check, awaited }, run);
}

export async function unadvised({ load, contestantId, ...run }) {
  const { weave } = await load();
  const tally = new Tally();
  // The floor is the bare class.
  const beans = await weave(classes(), 'around', contestantId === 'hand' ? [] : [tally]);
  for (const bean of beans) bean.work(0);
  const advisedCalls = contestantId === 'hand' ? 0 : CLASSES;

  function check(results, laps) {
    checkResults(results, laps);
    assert.equal(tally.entered, advisedCalls);
  }
  return timeOperations({ operations: callersOf(beans, 'rest'), check }, run);
}

export async function added({ load, ...run }) {
  const { addMethods } = await load();
  const methods = times(CLASSES, (n) => evaluate(`function extra(x) { return x + this.base${n}; }`));
  const beans = await addMethods(classes(), methods);
  return timeOperations({ operations: callersOf(beans, 'extra'), check: checkResults }, run);
}

/** What the timing loop itself costs. */
export function empty(run) {
  const operations = times(CLASSES, (n) => evaluate(`(x) => x + ${n}`));
  return timeOperations({ operations, check: checkResults }, run);
}

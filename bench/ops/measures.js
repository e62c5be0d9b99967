// What `ops()` costs a call. The contestant `without` is the same app without the plugin. Every other class is advised.
import assert from 'node:assert/strict';
import { on } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { built } from '../built.js';
import { evaluate, times } from '../distinct.js';
import { timeOperations } from '../timing.js';

const { createApp } = await import(built('heddle'));

const CLASSES = 20;
const TRACED_LAPS = 200;

/** Gives a function that waits for the next message of a type. */
function ask(socket, command) {
  const client = connect(socket);
  client.write(`${JSON.stringify({ ...command, pointcut: 'execution(* work(..))', seconds: 3600 })}\n`);
  const lines = on(createInterface(client), 'line');
  return async (type) => {
    for (;;) {
      const message = JSON.parse((await lines.next()).value[0]);
      if (message.type === type) return message;
      assert(!['error', 'end'].includes(message.type), JSON.stringify(message));
    }
  };
}

/** @param state `idle`, `top` while that command runs, or `traced` once a trace has ended. */
export async function call({ state, awaited, ...run }) {
  const folder = mkdtempSync(join(tmpdir(), 'heddle-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true }));
  const socket = join(folder, 'ops.sock');
  const uses = run.contestantId !== 'without';
  const types = times(CLASSES, (n) =>
    evaluate(`class ${n % 2 ? 'Advised' : 'Plain'}${n}Service {
      base${n} = ${n};
      ${awaited ? 'async' : ''} work(x) { return x + this.base${n}; }
    }`),
  );
  let [advised, calls] = [0, 0];
  const app = await createApp({
    classes: types,
    advice: [{ before: 'execution(* Advised*.work(..))', run: () => advised++ }],
    plugins: uses ? [(await import(built('heddle/ops'))).ops({ socket })] : [],
  });
  const operations = types.map((type) => evaluate('(bean) => (x) => bean.work(x)')(app.get(type)));

  const command = { top: { command: 'top' }, traced: { command: 'trace', count: TRACED_LAPS * CLASSES } }[state];
  const next = uses && command && ask(socket, command);
  if (next) await next('started');
  if (next && state === 'traced') {
    for (let lap = 0; lap < TRACED_LAPS; lap++) {
      for (const operation of operations) await operation(lap);
      for (const _ of operations) await next('call');
    }
    assert.equal((await next('end')).reason, 'count');
    advised = 0;
  }

  function check(results, laps) {
    results.forEach((result, n) => assert.equal(result, laps - 1 + n));
    calls += laps * CLASSES;
    assert.equal(advised, calls / 2);
  }
  const figures = await timeOperations({ operations, check, awaited }, run);
  if (next && state === 'top') {
    // Earlier tables are still waiting to be read. One that never has every call leaves this waiting too.
    const deadline = setTimeout(() => assert.fail('top has not counted every call.'), 10_000);
    while ((await next('top')).methods.reduce((sum, method) => sum + method.calls, 0) !== calls);
    clearTimeout(deadline);
  }
  await app.close();
  return figures;
}

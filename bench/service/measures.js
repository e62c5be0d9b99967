// A contestant's module exports `server({ pool, onPlaced, withAspects })`, which gives a Fastify that answers POST /orders.
import assert from 'node:assert/strict';
import { startClient } from '../client-thread.js';
import { threadTime } from '../clocks.js';
import '../tick-shape.js';
import { timeOperations } from '../timing.js';
import { checkAspects, checkPlaced, checkRefusals, poster, ROUND_TRIPS } from './checks.js';
import { openLedger } from './ledger.js';

const CONNECTIONS = 10;

/** Only the server's thread is timed: neither the client's nor the database. */
export async function placeOrders({ load, databaseUrl, withAspects, contestantId, ...run }) {
  const ledger = await openLedger(databaseUrl, CONNECTIONS);
  const { pool, onPlaced } = ledger;
  const server = await (await load()).server({ pool, onPlaced, withAspects, contestantId });
  const post = poster(await server.listen({ host: '127.0.0.1', port: 0 }), ledger);
  // Only this first order asks the database for the price.
  await post({ status: 201, roundTrips: ROUND_TRIPS + (withAspects ? 1 : 0) });

  const { runLaps, stop } = await startClient(new URL('client.js', import.meta.url), server.server, {
    connections: CONNECTIONS,
  });
  function check(results, laps) {
    const orders = results.flatMap((answers, user) =>
      answers.map((answer, lap) => {
        assert.match(answer, /^HTTP\/1.1 201 /);
        const order = JSON.parse(answer.split('\r\n\r\n')[1]);
        assert.deepEqual(order, {
          id: order.id,
          customer: `user${user}`,
          quantity: lap + 1,
          price: withAspects ? 7 : null,
        });
        return order;
      }),
    );
    return checkPlaced(ledger, orders, laps * CONNECTIONS * ROUND_TRIPS);
  }
  // V8 compiles the most in the first 4,000 requests. These are taken in turns too: a process that has waited long for the others,
  // or that gets its first message from the runner, loses compiled code.
  for (let turn = 0; turn < (run.quick ? 0 : 20); turn++) {
    const results = [];
    await run.awaitTurn();
    await runLaps(results, 20);
    await check(results, 20);
  }
  // A slice is long enough to hold its share of garbage collection.
  const pace = { mostWarmUpMs: 50, sliceMs: 30, slices: 21 };
  const work = { runLaps, perLap: CONNECTIONS, check, pace };
  const figures = await timeOperations(work, { ...run, now: threadTime });
  await stop();

  await checkRefusals(post);
  if (withAspects) await checkAspects(post, ledger);
  await server.close();
  await ledger.close();
  return { ...figures, time: figures.time / 1000 };
}

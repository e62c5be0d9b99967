// A contestant's module exports `server()`, which gives a Fastify that answers GET /notes/:id with `find(id)`.
import assert from 'node:assert/strict';
import { startClient } from '../client-thread.js';
import { threadTime } from '../clocks.js';
import '../tick-shape.js';
import { timeOperations } from '../timing.js';

const CONNECTIONS = 10;

export async function request({ load, ...run }) {
  const server = await (await load()).server();
  await server.listen({ host: '127.0.0.1', port: 0 });
  const figures = await timeRequests({ server: server.server }, run);
  await server.close();
  return figures;
}

/** The client has a thread of its own, and only the server's thread is timed. */
export async function timeRequests({ server, headers, pace }, run) {
  const { runLaps, stop } = await startClient(new URL('client.js', import.meta.url), server, {
    headers,
    connections: CONNECTIONS,
  });
  function check(results, laps) {
    assert.equal(results.length, CONNECTIONS);
    for (const answer of results) {
      assert.match(answer, /^HTTP\/1.1 200 /);
      assert.deepEqual(JSON.parse(answer.split('\r\n\r\n')[1]), { id: laps - 1, text: 'a note' });
    }
  }
  const work = { runLaps, perLap: CONNECTIONS, check, patienceMs: 1000, pace };
  const figures = await timeOperations(work, { ...run, now: threadTime });
  await stop();
  return { ...figures, time: figures.time / 1000 };
}

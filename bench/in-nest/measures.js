// A contestant's module exports `app(platform)`, which gives a Nest app that answers GET /notes/:id for editors alone.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { Agent, get } from 'node:http';
import { json } from 'node:stream/consumers';
import { timeRequests } from '../web/measures.js';

const EDITOR = { 'x-role': 'editor' };
// V8 is still compiling until about 15,000 requests. A slice is long enough to hold its share of garbage collection.
const PACE = { warmUpLaps: 2000, leastWarmUpMs: 0, mostWarmUpMs: 5000, sliceMs: 20, slices: 21 };

export async function request({ load, platform, ...run }) {
  const app = await (await load()).app(platform);
  const server = await app.listen(0, '127.0.0.1');
  const { port } = server.address();
  await checkRefusals(port);
  const figures = await timeRequests({ server, headers: EDITOR, pace: PACE }, run);
  await checkRefusals(port);
  await app.close();
  return figures;
}

/** On one connection, so that a role which outlasts its request shows. */
async function checkRefusals(port) {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  for (const headers of [EDITOR, {}, EDITOR, { 'x-role': 'reader' }]) {
    const [response] = await once(get({ host: '127.0.0.1', port, path: '/notes/7', headers, agent }), 'response');
    const { statusCode, error, id, text } = await json(response);
    if (headers === EDITOR) assert.deepEqual([response.statusCode, id, text], [200, 7, 'a note']);
    else assert.deepEqual([response.statusCode, statusCode, error, text], [403, 403, 'Forbidden', undefined]);
  }
  agent.destroy();
}

import { once } from 'node:events';
import { Worker } from 'node:worker_threads';

/** Starts the client at `url` on a thread of its own. `runLaps` is for `timeOperations`, and gets the client's answers. */
export async function startClient(url, server, options) {
  // The connections are idle while the other contestants warm up.
  server.keepAliveTimeout = 0;
  const client = new Worker(url, { workerData: { port: server.address().port, ...options } });
  await once(client, 'message');
  return {
    runLaps: async (results, laps) => {
      client.postMessage(laps);
      results.splice(0, Infinity, ...(await once(client, 'message'))[0]);
    },
    stop: () => client.terminate(),
  };
}

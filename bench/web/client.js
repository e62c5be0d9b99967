// Asked for a number of laps, each connection sends that many requests, one at a time. The last answers go back.
import { once } from 'node:events';
import { connect } from 'node:net';
import { parentPort, workerData } from 'node:worker_threads';
import { times } from '../distinct.js';

const headerLines = Object.entries({ Host: 'localhost', ...workerData.headers })
  .map(([name, value]) => `${name}: ${value}\r\n`)
  .join('');
const sockets = times(workerData.connections, () => connect(workerData.port, '127.0.0.1').setEncoding('latin1'));
await Promise.all(sockets.map((socket) => once(socket, 'connect')));
for (const socket of sockets) socket.on('end', () => socket.destroy(new Error('The server closed a connection.')));

async function send(socket, laps) {
  let answer;
  for (let lap = 0; lap < laps; lap++) {
    socket.write(`GET /notes/${lap} HTTP/1.1\r\n${headerLines}\r\n`);
    for (answer = ''; !answer.endsWith('}');) answer += (await once(socket, 'data'))[0];
  }
  return answer;
}

parentPort.on('message', async (laps) => {
  parentPort.postMessage(await Promise.all(sockets.map((socket) => send(socket, laps))));
});
parentPort.postMessage('connected');

// Asked for a number of laps, each connection posts that many orders as a user of its own. All answers go back.
import { once } from 'node:events';
import { connect } from 'node:net';
import { parentPort, workerData } from 'node:worker_threads';
import { times } from '../distinct.js';

const sockets = times(workerData.connections, () => connect(workerData.port, '127.0.0.1').setEncoding('latin1'));
await Promise.all(sockets.map((socket) => once(socket, 'connect')));

async function post(socket, user, laps) {
  const answers = [];
  for (let lap = 0; lap < laps; lap++) {
    const body = JSON.stringify({ sku: 'yarn', quantity: lap + 1 });
    const headers = `Authorization: Bearer ${user}:buyer\r\nContent-Type: application/json\r\nContent-Length: ${body.length}`;
    socket.write(`POST /orders HTTP/1.1\r\nHost: localhost\r\n${headers}\r\n\r\n${body}`);
    let answer = '';
    while (!answer.endsWith('}')) answer += (await once(socket, 'data'))[0];
    answers.push(answer);
  }
  return answers;
}

parentPort.on('message', async (laps) => {
  parentPort.postMessage(await Promise.all(sockets.map((socket, index) => post(socket, `user${index}`, laps))));
});
parentPort.postMessage('connected');

// One round of one case. Each contestant has a new process, so that none can spoil another's compiled code, and
// they take turns in short slices, so that a change in the machine's speed reaches all of them alike.
import { spawn, spawnSync } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { CONTESTANTS } from './cases.js';
import { createDatabase } from './database.js';

const SCRIPT = fileURLToPath(new URL('measure.js', import.meta.url));
const PATIENCE_MS = 600_000;

/** The cores of a virtual machine change speed separately, so those who take turns share one, where Linux allows. */
const PINNING = ['taskset', '-c', String(availableParallelism() - 1)];
const canPin = spawnSync(PINNING[0], [...PINNING.slice(1), 'true']).status === 0;

/** Starts a contestant. `next()` gives its next message: `'waiting'`, or in the end its figures. */
function start({ id: caseId, cold, compilesAside }, id, { flags, earlier }, database) {
  const { nodeFlags = [] } = CONTESTANTS[id];
  // Otherwise code that waits its turn with the compiler's thread can pass for warm.
  const warmFlags = cold || compilesAside ? [] : ['--no-concurrent-recompilation'];
  // While the others warm up, V8 would take this process for idle, shrink its heap and drop compiled code with it.
  const idleFlags = cold ? [] : ['--no-memory-reducer'];
  const node = [process.execPath, ...nodeFlags, ...warmFlags, ...idleFlags, SCRIPT, caseId, id, ...flags];
  const [command, ...args] = canPin && !cold ? [...PINNING, ...node] : node;
  const child = spawn(command, args, {
    env: {
      ...process.env,
      NODE_ENV: 'production',
      HEDDLE_BENCH_PACKAGE: id === 'earlier' ? earlier : '',
      HEDDLE_BENCH_DATABASE: database?.url,
    },
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
    timeout: PATIENCE_MS,
  });
  let waiter;
  child.on('message', (message) => waiter.resolve(message));
  const closed = new Promise((resolve) =>
    child.on('close', (status, signal) => resolve(signal ?? `exit code ${status}`)),
  );
  void closed.then((how) => waiter.reject(new Error(`${id} failed in "${caseId}": ${how}.`)));
  async function next() {
    const message = await new Promise((resolve, reject) => (waiter = { resolve, reject }));
    if (message !== 'waiting') await closed;
    return message;
  }
  return { id, child, closed, next, message: undefined };
}

/** Gives contestant → figures. A cold case has no slices: its processes run one after the other. */
export async function runRound(benchCase, order, options) {
  const players = [];
  const databases = [];
  // Ctrl-C ends the contestants too. That fails the round, which then drops its databases.
  const outlive = () => {};
  if (benchCase.postgres) process.once('SIGINT', outlive);
  try {
    for (const id of order) {
      if (benchCase.postgres) databases.push(await createDatabase());
      const player = start(benchCase, id, options, databases.at(-1));
      players.push(player);
      player.message = await player.next();
    }
    while (players.some(({ message }) => message === 'waiting')) {
      for (const player of players.reverse().filter(({ message }) => message === 'waiting')) {
        player.child.send('go');
        player.message = await player.next();
      }
    }
    return Object.fromEntries(players.map(({ id, message }) => [id, message]));
  } finally {
    for (const { child } of players) child.kill();
    await Promise.all(players.map(({ closed }) => closed));
    for (const { drop } of databases) await drop();
    process.off('SIGINT', outlive);
  }
}

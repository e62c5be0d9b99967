import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import type { AppConfig } from 'heddle';
import { ops } from 'heddle/ops';
import { bin } from '../../cli/support.js';
import { start } from '../../support/apps.js';
import { root } from '../../support/paths.js';

const folders: string[] = [];
const children: ChildProcess[] = [];

afterEach(() => {
  for (const child of children.splice(0)) child.kill('SIGKILL');
  for (const folder of folders.splice(0)) rmSync(folder, { recursive: true, force: true });
});

/** Not in the checkout, since a socket's path must be short. */
export function tempFolder() {
  folders.push(mkdtempSync(join(tmpdir(), 'ops-')));
  return folders.at(-1);
}

export async function listening(config: AppConfig = {}, values = false) {
  const socket = join(tempFolder(), 'app.sock');
  const app = await start({ ...config, plugins: [...(config.plugins ?? []), ops({ socket, values })] });
  return { app, socket };
}

export async function until(holds: () => unknown) {
  const deadline = Date.now() + 30_000;
  while (!(await holds())) {
    if (Date.now() > deadline) throw new Error(`It never came true: ${String(holds)}`);
    await sleep(5);
  }
}

/** Speaks the protocol itself. */
export function client(path: string, command: object | string) {
  const socket = connect(path);
  socket.write(typeof command === 'string' ? command : `${JSON.stringify(command)}\n`);
  const messages: any[] = [];
  createInterface(socket).on('line', (line) => messages.push(JSON.parse(line)));
  const ended = once(socket, 'close').then(() => messages);
  const started = () => until(() => messages.some(({ type }) => type === 'started' || type === 'error'));
  return { socket, messages, ended, started };
}

/** The spans of each call that `work` makes. */
export async function traced(path: string, pointcut: string, work: () => unknown, options: object = {}) {
  const { ended, started, messages } = client(path, { command: 'trace', pointcut, count: 1, ...options });
  await started();
  if (messages.at(-1).type === 'error') throw new Error(messages.at(-1).problem.summary);
  await work();
  return (await ended).filter(({ type }) => type === 'call').map(({ spans }) => spans as any[]);
}

/** Another Node process, which is ended with the test. */
export function node(...args: string[]) {
  const child = spawn(process.execPath, args, { cwd: root });
  children.push(child);
  const run = { child, stdout: '', stderr: '', exited: once(child, 'close').then(([code]) => code) };
  child.stdout.setEncoding('utf8').on('data', (text) => (run.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (run.stderr += text));
  return run;
}

export const command = (...args: string[]) => node(bin, ...args);

export async function finished(...args: string[]) {
  const run = command(...args);
  return { code: await run.exited, stdout: run.stdout, stderr: run.stderr };
}

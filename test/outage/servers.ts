// A PostgreSQL and a Redis on loopback, which keep their data and their port when they crash and start again.
import { execFileSync, spawn, type ChildProcess, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export interface Server {
  readonly url: string;
  start(): Promise<void>;
  crash(): Promise<void>;
  remove(): Promise<void>;
}

export async function postgresServer(): Promise<Server> {
  const [folder, port] = [mkdtempSync(join(tmpdir(), 'heddle-postgres-')), await freePort()];
  const version = Math.max(...readdirSync('/usr/lib/postgresql').map(Number));
  const bin = `/usr/lib/postgresql/${version}/bin`;
  // It refuses to run as root.
  const idOf = (flag) => Number(execFileSync('id', [flag, 'postgres']));
  const owner = process.getuid() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : undefined;
  if (owner) chownSync(folder, owner.uid, owner.gid);
  const options = { cwd: folder, ...owner };
  execFileSync(`${bin}/initdb`, ['-A', 'trust', '-U', 'postgres', '--no-locale', '--no-sync', '-D', folder], options);
  const args = ['-D', folder, '-p', port, '-k', folder, '-h', '127.0.0.1', '-c', 'fsync=off'];
  // On SIGQUIT it ends its connections' processes too, without a checkpoint.
  return server(`postgres://postgres@127.0.0.1:${port}/postgres`, `${bin}/postgres`, args, options, 'SIGQUIT');
}

export async function redisServer(): Promise<Server> {
  const [folder, port] = [mkdtempSync(join(tmpdir(), 'heddle-redis-')), await freePort()];
  // It comes back with the entries whose evictions it has missed.
  const args = ['--port', port, '--bind', '127.0.0.1', '--save', '', '--appendonly', 'yes', '--appendfsync', 'no'];
  return server(`redis://127.0.0.1:${port}`, 'redis-server', args, { cwd: folder }, 'SIGKILL');
}

function server(url, command, args, options: SpawnOptions, signal: NodeJS.Signals): Server {
  let child: ChildProcess | undefined;
  const crash = async () => {
    if (child?.kill(signal)) await once(child, 'exit');
  };
  return {
    url,
    crash,
    start: () =>
      new Promise((resolve, reject) => {
        let log = '';
        child = spawn(command, args, options);
        for (const output of [child.stdout, child.stderr]) {
          output.on('data', (text) => /ready to accept connections/i.test((log += text)) && resolve());
        }
        child.on('error', reject).on('exit', () => reject(new Error(`${command} has ended:\n${log}`)));
      }),
    remove: () => crash().then(() => rmSync(options.cwd, { recursive: true })),
  };
}

async function freePort(): Promise<string> {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return String(port);
}

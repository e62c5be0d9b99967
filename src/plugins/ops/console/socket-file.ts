// Listens on a Unix socket that only its owner can open, from its first moment.
import { once } from 'node:events';
import {
  chmodSync,
  linkSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  rmSync,
  statSync,
  unlinkSync,
  type BigIntStats,
} from 'node:fs';
import { connect, type Server } from 'node:net';
import { dirname, join, resolve } from 'node:path';
import { HeddleError } from '../../../index.js';
import { LONGEST_SOCKET_PATH } from '../../shared/ops-protocol.js';

const OWN_FOLDER = 'Name a path in a folder of its own. One that does not exist is made, for the owner alone.';

/** Gives the function that stops listening and removes the file. */
export async function listenPrivately(server: Server, given: string): Promise<() => void> {
  const path = resolve(given);
  try {
    checkPlace(path);
    await clearIfStale(path);
    const own = await bind(server, path);
    return () => {
      removeIfSame(path, own);
      server.close();
    };
  } catch (cause) {
    server.close();
    if (cause instanceof HeddleError) throw cause;
    const { code, syscall, message } = cause as NodeJS.ErrnoException;
    throw code === 'EEXIST' && syscall === 'link' ? inUse(path) : unusable(path, message, OWN_FOLDER);
  }
}

function checkPlace(path: string): void {
  if (!process.getuid) throw unusable(path, 'this system has no Unix sockets', 'Leave "socket" out here.');
  const folder = dirname(path);
  if ([path, join(folder, '.123456/s')].some((each) => Buffer.byteLength(each) > LONGEST_SOCKET_PATH)) {
    const hint = `Its path may have ${LONGEST_SOCKET_PATH} bytes, and that of its folder 10 fewer.`;
    throw unusable(path, 'the path is too long', hint);
  }
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const { uid, mode } = statSync(folder);
  if (uid !== 0 && uid !== process.geteuid!()) throw unusable(path, 'another user owns its folder', OWN_FOLDER);
  // With the sticky bit, as /tmp has it, only a file's owner can replace the file.
  if ((mode & 0o1002) === 0o002) throw unusable(path, 'anyone could replace it in that folder', OWN_FOLDER);
}

async function clearIfStale(path: string): Promise<void> {
  const found = fileAt(path);
  if (!found) return;
  if (!found.isSocket()) throw unusable(path, 'something else is there', 'Remove it, or name another path.');
  const probe = connect(path);
  try {
    await once(probe, 'connect');
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ECONNREFUSED' || code === 'ENOENT') return removeIfSame(path, found);
  } finally {
    probe.destroy();
  }
  throw inUse(path);
}

/** A new socket has the umask's mode. So it is made in a private folder, and then linked, which replaces nothing. */
async function bind(server: Server, path: string): Promise<BigIntStats> {
  const folder = mkdtempSync(`${dirname(path)}/.`);
  try {
    const first = join(folder, 's');
    // Otherwise a cluster's primary process would listen.
    await once(server.listen({ path: first, exclusive: true }), 'listening');
    chmodSync(first, 0o600);
    linkSync(first, path);
    const own = fileAt(first)!;
    unlinkSync(first);
    return own;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/**
 * With `bigint`, since Node keeps the last plain result in a shared buffer. While that is a socket's, its module loader
 * stops following symbolic links.
 */
function fileAt(path: string): BigIntStats | undefined {
  return lstatSync(path, { bigint: true, throwIfNoEntry: false });
}

/** Another process may have put its own there meanwhile. */
function removeIfSame(path: string, known: BigIntStats): void {
  const found = fileAt(path);
  if (found?.ino === known.ino && found.mtimeNs === known.mtimeNs) unlinkSync(path);
}

function inUse(path: string): HeddleError {
  return new HeddleError('SOCKET_IN_USE', `Another app listens on ${path}.`, {
    hint: 'Give each process a socket of its own, as by putting process.pid in its name.',
  });
}

function unusable(path: string, why: string, hint: string): HeddleError {
  return new HeddleError('SOCKET_UNUSABLE', `ops() cannot listen on ${path}: ${why}.`, { hint });
}

import {
  chmodSync,
  existsSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import { inspectApp } from 'heddle';
import { ops } from 'heddle/ops';
import { start } from '../../support/apps.js';
import { bootFault, thrown } from '../../support/errors.js';
import { client, listening, node, tempFolder, until } from './console-support.js';

const answers = async (socket: string) => (await client(socket, { command: 'status' }).ended)[0].type === 'result';
const codeOf = (fault) => fault.cause?.code ?? fault.code;
const script = (socket: string, rest: string) => `
  import { createApp } from 'heddle';
  import { ops } from 'heddle/ops';
  await createApp({ plugins: [ops({ socket: ${JSON.stringify(socket)} })] });
  ${rest}`;

describe('the socket of ops()', () => {
  it('is for its owner alone whatever the umask, and is gone after close()', async () => {
    const socket = join(tempFolder(), 'run/app.sock');
    const umask = process.umask(0);
    const app = await start({ plugins: [ops({ socket })] }).finally(() => process.umask(umask));
    expect([socket, dirname(socket)].map((path) => statSync(path).mode & 0o777)).to.eql([0o600, 0o700]);
    expect(readdirSync(dirname(socket))).to.eql(['app.sock']);
    expect(await answers(socket)).to.equal(true);
    await app.close();
    expect(readdirSync(dirname(socket))).to.eql([]);
  });

  it('leaves Node resolving linked modules, as pnpm has them', async () => {
    const folder = realpathSync(tempFolder());
    writeFileSync(join(folder, 'real.js'), '');
    for (const link of ['a.js', 'b.js', 'c.js']) symlinkSync('real.js', join(folder, link));
    const resolved = (name: string) => createRequire(import.meta.url).resolve(join(folder, name));
    const real = resolved('a.js');
    const { app } = await listening();
    expect(resolved('b.js')).to.equal(real);
    await app.close();
    expect(resolved('c.js')).to.equal(real);
  });

  it('is not opened by an inspection', async () => {
    const socket = join(tempFolder(), 'app.sock');
    expect((await inspectApp({ plugins: [ops({ socket })] })).faults).to.eql([]);
    expect(existsSync(socket)).to.equal(false);
  });

  it('keeps no process alive, and replaces the file that one has left', async () => {
    const socket = join(tempFolder(), 'app.sock');
    expect(await node('--input-type=module', '-e', script(socket, '')).exited).to.equal(0);
    expect(statSync(socket).isSocket()).to.equal(true);
    await start({ plugins: [ops({ socket })] });
    expect(await answers(socket)).to.equal(true);
  });

  it('does not take over a live one', async () => {
    const { socket } = await listening();
    expect(codeOf(await bootFault({ plugins: [ops({ socket })] }))).to.equal('SOCKET_IN_USE');
    expect(await answers(socket)).to.equal(true);
  });

  it('goes to one of two apps that start at once', async () => {
    const socket = join(tempFolder(), 'app.sock');
    const boots = await Promise.allSettled([1, 2].map(() => start({ plugins: [ops({ socket })] })));
    expect(boots.map(({ status }) => status)).to.have.members(['fulfilled', 'rejected']);
    expect(await answers(socket)).to.equal(true);
  });

  it("leaves a successor's socket alone as it closes", async () => {
    const { app, socket } = await listening();
    rmSync(socket);
    await start({ plugins: [ops({ socket })] });
    await app.close();
    expect(await answers(socket)).to.equal(true);
  });

  it('refuses a file that is no socket, a folder open to all, and a path that is too long', async () => {
    const [folder, open] = [tempFolder(), tempFolder()];
    writeFileSync(join(folder, 'notes'), 'kept');
    chmodSync(open, 0o777);
    for (const [socket, why] of [
      [join(folder, 'notes'), 'something else is there'],
      [join(folder, 'notes/app.sock'), 'EEXIST'],
      [join(open, 'app.sock'), 'anyone could replace it'],
      [join(folder, 'x'.repeat(120)), 'too long'],
    ]) {
      const fault = await bootFault({ plugins: [ops({ socket })] });
      expect(codeOf(fault)).to.equal('SOCKET_UNUSABLE');
      expect(fault.message).to.include(why);
    }
    expect(readFileSync(join(folder, 'notes'), 'utf8')).to.equal('kept');
    expect(thrown(() => ops({ socket: 9229 as never })).code).to.equal('INVALID_CONFIG');
  });

  it('refuses each malformed command, and goes on', async () => {
    const { socket } = await listening();
    for (const [given, words] of [
      ['status\n', 'not JSON'],
      ['\n', 'not JSON'],
      ['null\n', 'is one of'],
      [{ command: 'eval', code: '1' }, 'is one of'],
      [{ command: 'constructor' }, 'is one of'],
      [{ command: 'top' }, 'needs a "pointcut"'],
      [{ command: 'clearCache', name: 5 }, '"name"'],
      [{ command: 'trace', pointcut: 'bean(x)', values: true }, 'Unknown option "values"'],
      [{ command: 'trace', pointcut: 'bean(x)', count: 0 }, '"count"'],
      [{ command: 'top', pointcut: 'bean(x)', seconds: 1e9 }, '"seconds"'],
      [{ command: 'top', pointcut: 'execution(' }, 'Bad pointcut'],
      [{ command: 'top', pointcut: '('.repeat(10_000) }, 'Bad pointcut'],
      [{ command: 'trace', pointcut: 'cflow(bean(x))' }, 'cannot use cflow'],
      ['x'.repeat(3_000_000), 'longer than 16384 bytes'],
    ] as const) {
      const messages = await client(socket, given).ended;
      expect(messages.map(({ type }) => type)).to.eql(['error']);
      expect(messages[0].problem.summary).to.include(words);
    }
    expect(await answers(socket)).to.equal(true);
  });

  it('answers a client that closes its side, and takes a command in pieces', async () => {
    const { socket } = await listening();
    const asking = client(socket, '{"command":');
    await until(() => asking.socket.bytesWritten > 0);
    asking.socket.end('"status"}');
    expect((await asking.ended).map(({ type }) => type)).to.eql(['result', 'end']);
  });

  it('turns away a seventeenth client, and lets no idle one hold up close()', async () => {
    const { app, socket } = await listening();
    const idle = Array.from({ length: 16 }, () => client(socket, ''));
    expect((await client(socket, { command: 'status' }).ended)[0].problem.code).to.equal('TOO_MANY_CLIENTS');
    await app.close();
    for (const { ended } of idle) expect((await ended).at(-1)).to.include({ reason: 'closed' });
  });
});

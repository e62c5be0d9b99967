// What the manual says of Bun, of Node's own type stripping and of Next.js.
import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, rmSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { saveRecipes } from './manual.js';

const env = { ...process.env, NO_COLOR: '1', NEXT_TELEMETRY_DISABLED: '1', DO_NOT_TRACK: '1' };

function run(cwd, command, ...args) {
  const { status, stdout, stderr } = spawnSync(command, args, { cwd, env, encoding: 'utf8' });
  return { status, output: stdout + stderr };
}

describe('Bun', () => {
  for (const experimentalDecorators of [false, true]) {
    it(`runs a scanned app with ${experimentalDecorators ? 'legacy' : 'standard'} decorators`, () => {
      const compilerOptions = { target: 'es2022', module: 'nodenext', experimentalDecorators };
      writeFileSync('runtimes/tsconfig.json', JSON.stringify({ compilerOptions }));
      const outcome = run('runtimes', resolve('node_modules/.bin/bun'), 'decorated.ts');
      assert.deepEqual(outcome, { status: 0, output: 'The scenario ran.\n' });
    });
  }
});

describe("Node's type stripping", () => {
  it('runs an app that uses annotate', () => {
    saveRecipes('tools.md', ['stripped.ts'], 'runtimes');
    assert.deepEqual(run('runtimes', process.execPath, 'stripped.ts'), { status: 0, output: 'true\nACCESS_DENIED\n' });
  });

  it('cannot parse decorators, and a scan says so', () => {
    const boot = `await (await import('heddle')).createApp({ scan: ['services'] })`;
    const { output } = run('runtimes', process.execPath, '--input-type=module', '-e', boot);
    assert.match(output, /Node strips types, but cannot parse decorators/);
  });
});

describe('Next.js', function () {
  this.timeout(300_000);
  const next = resolve('node_modules/next/dist/bin/next');

  /** Builds and starts the app in next/, and gives each user's status and answer. */
  async function answersTo(...users) {
    copyFileSync('runtimes/services/order-service.ts', 'next/order-service.ts');
    const { status, output } = run('next', process.execPath, next, 'build');
    assert.equal(status, 0, output);
    const server = spawn(process.execPath, [next, 'start', '-H', '127.0.0.1', '-p', '0'], { cwd: 'next', env });
    try {
      const url = await new Promise((found, reject) => {
        let printed = '';
        server.stdout.on('data', (text) => /Ready/.test((printed += text)) && found(/http:\S+/.exec(printed)[0]));
        server.on('exit', () => reject(new Error(`Next.js did not start: ${printed}`)));
      });
      const ask = (user) => fetch(`${url}/orders`, { headers: { 'x-user': user } });
      const responses = await Promise.all(users.map(ask));
      return await Promise.all(responses.map(async (response) => [response.status, await response.json()]));
    } finally {
      if (server.kill('SIGKILL')) await once(server, 'exit');
    }
  }

  it('works with minifying off', async () => {
    saveRecipes('tools.md', ['next.config.js'], 'next');
    const [ann, [status]] = await answersTo('Ann', 'guest');
    assert.deepEqual([ann, status], [[200, 'mail to Ann'], 403]);
  });

  it('fails with minifying on, and says why', async () => {
    rmSync('next/next.config.js', { force: true });
    const [[, message]] = await answersTo('Ann');
    assert.match(message, /Class names look minified/);
  });
});

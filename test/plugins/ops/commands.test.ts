// The real command, against an app in another process.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { command, finished, listening, node, tempFolder, until } from './console-support.js';

const PLACE = 'execution(* OrderService.place(..))';
const jsonLines = (text: string) =>
  text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

async function loadedApp() {
  const folder = tempFolder();
  const socket = join(folder, 'app.sock');
  const app = node(fileURLToPath(new URL('loaded-app.js', import.meta.url)), socket);
  await until(() => app.stdout || app.stderr);
  expect(app.stderr).to.equal('');
  async function report() {
    app.stdout = '';
    app.child.stdin.write('\n');
    await until(() => app.stdout);
    return JSON.parse(app.stdout);
  }
  async function expectUnharmed() {
    await until(async () => !(await report()).isWoven);
    const { calls } = await report();
    await until(async () => (await report()).calls > calls);
    expect([(await report()).wrong, app.stderr]).to.eql([0, '']);
  }
  return { app, at: ['--socket', socket], file: join(folder, 'out/trace.json'), report, expectUnharmed };
}

/** As a viewer reads a file: on each thread, an event lies in the one that is open when it begins. */
function nestedByTime(events: any[]) {
  const stacks = new Map<number, any[]>();
  return events
    .toSorted((a, b) => a.ts - b.ts || b.dur - a.dur)
    .map((event) => {
      const open = (stacks.get(event.tid) ?? []).filter(({ ts, dur }) => ts + dur > event.ts);
      stacks.set(event.tid, [...open, event]);
      return { event, around: open.at(-1) };
    });
}

describe('the commands for a running app', function () {
  this.timeout(60_000);

  it('trace prints a tree for each call, and writes overlapping children side by side', async () => {
    const { at, file, expectUnharmed } = await loadedApp();
    const { code, stdout, stderr } = await finished('trace', PLACE, '--count', '40', '--out', file, ...at);
    expect(code, stderr).to.equal(0);
    expect(stdout.match(/s {2}OrderService\.place\(number\)/g)).to.have.length(40);
    expect(stdout).to.match(/s {4}PayService\.charge\(number, \{ number: string\(4\) \}\) threw RangeError\n/);
    expect(stdout).to.match(/s {6}@CacheAspect\.cache \[cache hit\]\n/);
    const text = readFileSync(file, 'utf8');
    expect(stdout + text).to.not.match(/declined|\\"4242/);

    const events = JSON.parse(text).traceEvents.filter(({ ph }) => ph === 'X');
    const named = (name: string) => events.filter((event) => event.name === name);
    for (const { event, around } of nestedByTime(events).filter((each) => each.around)) {
      expect(around.args.id).to.equal(event.args.parent);
      expect(event.ts + event.dur).to.be.at.most(around.ts + around.dur);
    }
    expect(named('OrderService.place')).to.have.length(40);
    for (const place of named('OrderService.place')) {
      const childOf = (parent, name: string) => named(name).filter(({ args }) => args.parent === parent.args.id);
      const [[reserve], [charge]] = [childOf(place, 'StockService.reserve'), childOf(place, 'PayService.charge')];
      expect(charge.ts).to.be.within(reserve.ts, reserve.ts + reserve.dur);
      expect(reserve.tid).to.equal(place.tid).and.not.equal(charge.tid);
      expect(childOf(reserve, 'StockService.count').map(({ tid }) => tid)).to.eql([reserve.tid]);
    }
    await expectUnharmed();
  });

  it('trace leaves a whole file when interrupted, and no probe when killed', async () => {
    const { at, file, report, expectUnharmed } = await loadedApp();
    for (const signal of ['SIGINT', 'SIGKILL'] as const) {
      const run = command('trace', PLACE, '--count', '1000000', '--json', '--out', file, ...at);
      await until(() => run.stdout);
      expect(await report()).to.include({ isWoven: true });
      run.child.kill(signal);
      if ((await run.exited) === 0) {
        const roots = JSON.parse(readFileSync(file, 'utf8')).traceEvents.filter(({ name }) => name.endsWith('.place'));
        const trees = jsonLines(run.stdout);
        expect(roots).to.have.length(trees.length);
        expect(trees[0].children[0]).to.include({ kind: 'call', name: 'StockService.reserve', args: 'number' });
      } else expect(signal).to.equal('SIGKILL');
      await expectUnharmed();
    }
  });

  it('top counts and times each method, and says when the app has gone', async () => {
    const { app, at, expectUnharmed } = await loadedApp();
    const { stdout } = await finished('top', 'bean(*Service)', '--seconds', '0.7', '--json', ...at);
    const { duration, methods } = jsonLines(stdout).at(-1);
    expect(duration).to.be.at.least(650);
    const charge = methods.find(({ method }) => method === 'PayService.charge');
    expect(charge.calls).to.be.at.least(30);
    expect(charge.errors).to.be.closeTo(charge.calls / 5, 6);
    expect(charge.median).to.be.within(6, charge.p99);
    await expectUnharmed();

    const run = command('top', 'bean(stockService)', ...at);
    await until(() => run.stdout);
    expect(run.stdout).to.match(
      /calls +running +errors +median +p99 +total +method\n +\d+ +\d+ +0 .* StockService\.reserve\n/,
    );
    app.child.kill('SIGKILL');
    expect(await run.exited).to.equal(1);
    expect(run.stderr).to.include('APP_UNREACHABLE');
  });

  it('status shows the figures, and does its actions', async () => {
    const { at } = await loadedApp();
    const status = async () => JSON.parse((await finished('status', '--json', ...at)).stdout);
    expect((await finished('status', ...at)).stdout).to.match(/^Health: up\n[^]*\nbank +open [^]*\nfees +1 +\d+ +1\n/);
    expect((await finished('status', '--reset-circuit', 'bank', ...at)).stdout).to.equal('Closed the circuit bank.\n');
    expect((await finished('status', '--clear-cache', 'fees', ...at)).code).to.equal(0);
    const { circuits, caches } = await status();
    expect([circuits[0].state, caches[0].misses]).to.eql(['closed', 2]);
    const [misspelt, unknown] = await Promise.all([
      finished('status', '--clear-cache', 'feez', ...at),
      finished('status', '--redeliver', '7', ...at),
    ]);
    expect([misspelt.code, unknown.code]).to.eql([1, 1]);
    expect(misspelt.stderr).to.include('Did you mean "fees"');
    expect(unknown.stderr).to.include('DEAD_LETTER_NOT_FOUND');
  });

  it("keep the app's text from steering the terminal or breaking the file", async () => {
    const name = 'a"]}\n\u001B[2J\u009B';
    class Odd {
      [name](_text: string) {
        throw new Error(name);
      }
    }
    const { app, socket } = await listening({ beans: { odd: { class: Odd } } }, true);
    const file = join(tempFolder(), 'trace.json');
    const runs = [
      command('trace', 'bean(odd)', '--socket', socket, '--count', '1', '--out', file),
      command('trace', 'bean(odd)', '--socket', socket, '--count', '1', '--json'),
      command('top', 'bean(odd)', '--socket', socket),
    ];
    await until(() => runs.every(({ stderr }) => stderr));
    expect(() => app.get(Odd)[name](name)).to.throw();
    await until(() => runs.every(({ stdout }) => stdout.includes('Odd.')));
    await app.close();
    expect(await Promise.all(runs.map(({ exited }) => exited))).to.eql([0, 0, 0]);
    const text = readFileSync(file, 'utf8');
    for (const output of [text, ...runs.map(({ stdout }) => stdout)]) expect(output).to.not.match(/[^\P{Cc}\n]/u);
    expect([JSON.parse(text).traceEvents[1].name, JSON.parse(runs[1].stdout).name]).to.eql(
      [1, 2].map(() => `Odd.${name}`),
    );
  });

  it('say what is wrong with a call, and write no file then', async () => {
    class Mailer {
      send() {}
    }
    const { socket } = await listening({ beans: { mailer: { class: Mailer } } });
    const [at, file] = [['--socket', socket], join(tempFolder(), 'trace.json')];
    const cases = [
      [['status'], 2, '--socket PATH'],
      [['status', '--socket', `${socket}x`], 1, 'The app must be running'],
      [['status', '--clear-cache', 'a', '--redeliver', 'b', ...at], 2, 'cannot go with'],
      [['trace', 'bean(mailer)', '--count', '1.5', ...at], 2, '--count must be a whole number'],
      [['trace', 'bean(mailr)', '--out', file, ...at], 2, 'Did you mean "mailer"'],
      [['trace', 'bean(mailer)', '--out', tempFolder(), ...at], 2, 'CANNOT_WRITE'],
      [['top', 'bean(mailer', ...at], 2, 'POINTCUT_SYNTAX'],
    ] as const;
    for (const [args, code, words] of cases) {
      const run = await finished(...args);
      expect([run.code, run.stdout], run.stderr).to.eql([code, '']);
      expect(run.stderr).to.include(words);
    }
    expect(existsSync(file)).to.equal(false);
  });
});

// The plugins and the test kit keep their values in one AsyncLocalStorage, and must not disturb each other there.
import { expect } from 'chai';
import { runNode } from './support/process.js';

const SETUP = `
  import { AsyncLocalStorage, executionAsyncId } from 'node:async_hooks';
  import Fastify from 'fastify';
  import { createApp } from 'heddle';
  import { aspects, ConcurrencyLimit, currentSignal, Timeout } from 'heddle/aspects';
  import { persistence } from 'heddle/domain';
  import { events, On } from 'heddle/events';
  import { currentJob, jobs, Scheduled } from 'heddle/jobs';
  import { failEach, idle, withStubs } from 'heddle/testing';
  import { inTransaction, Transactional } from 'heddle/transactions';
  import { fastifyHeddle, web } from 'heddle/web';
  class Clock { now() { return 'real'; } }
  const STUBS = { 'bean(clock)': () => 'stub' };`;

async function outputOf(script: string) {
  const { stdout, stderr } = await runNode(['--input-type=module', '-e', SETUP + script]);
  expect(stdout, stderr).to.not.equal('');
  return JSON.parse(stdout);
}

describe('the async context', () => {
  it('takes one storage beside the request scope, keeps each value, and gives background work none', async () => {
    const { storages, seen } = await outputOf(`
      const storages = new Set();
      const { run } = AsyncLocalStorage.prototype;
      AsyncLocalStorage.prototype.run = function (...args) { storages.add(this); return run.apply(this, args); };
      const seen = [];
      const look = () => void seen.push([app.get('clock').now(), inTransaction(), !!currentSignal(), !!currentJob()]);
      class Done {}
      class Work {
        eventBus;
        async job() { await withStubs(app, STUBS, () => this.write()); look(); }
        async write() { await this.eventBus.publish(new Done()); look(); }
        async hear() { look(); }
      }
      Scheduled({ every: 1e6 })(Work.prototype, 'job');
      for (const annotate of [Transactional, Timeout(60_000), ConcurrencyLimit(1)]) annotate(Work.prototype, 'write');
      On(Done, { durable: true })(Work.prototype, 'hear');
      const app = await createApp({ env: 'test', classes: [Clock, Work], plugins: [persistence(), aspects(), events(), jobs()] });
      storages.clear();
      await app.get('jobRunner').run('work.job');
      await idle(app);
      console.log(JSON.stringify({ storages: storages.size, seen }));
      await app.close();`);
    expect(storages).to.equal(2);
    expect(seen).to.have.deep.members([
      ['stub', true, true, true],
      ['real', false, false, true],
      ['real', false, false, false],
    ]);
  });

  it('keeps the stubs of a block while another user of the storage ends', async () => {
    const seen = await outputOf(`
      const app = await createApp({ classes: [Clock] });
      console.log(JSON.stringify(await withStubs(app, STUBS, async () => {
        const other = await createApp({ classes: [Clock], plugins: [web()] });
        const server = Fastify().register(fastifyHeddle, { app: other });
        await server.inject('/');
        await failEach(other, 'bean(clock)', { run: () => other.get('clock').now(), check() {} });
        await server.close();
        await other.close();
        return app.get('clock').now();
      })));`);
    expect(seen).to.equal('stub');
  });

  it('slows no promise before its first use, or after the last block of the test kit', async function () {
    // From Node 24 on, a storage needs no hook on promises.
    if (Number.parseInt(process.versions.node) >= 24) this.skip();
    const tracked = await outputOf(`
      const isTracked = async () => { await null; await null; return executionAsyncId() !== 0; };
      const app = await createApp({ classes: [Clock], plugins: [aspects(), events(), web()] });
      const tracked = [await isTracked(), await withStubs(app, STUBS, isTracked)];
      await new Promise(setImmediate);
      console.log(JSON.stringify([...tracked, await isTracked()]));`);
    expect(tracked).to.deep.equal([false, true, false]);
  });
});

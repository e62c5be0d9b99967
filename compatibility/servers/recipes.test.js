import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { on, once } from 'node:events';
import { createServer } from 'node:net';
import { Queue, QueueEvents } from 'bullmq';
import { connection, news } from './app.js';
import { saveRecipes } from './manual.js';

const RECIPES = ['express.js', 'scoped-server.js', 'hono.js', 'trpc.js', 'yoga.js', 'bullmq.js'];
saveRecipes('existing-apps.md', RECIPES);

async function basketCloses(user) {
  for await (const [closed] of on(news, 'closed')) if (closed === user) return;
}

/** For each server: how to order, how its answer reads as `[status, text]`, and where the stream of news is. */
const plain = {
  order: (item) => ['/orders', { item }],
  read: (status, body) => [status, body.message ?? body],
  news: '/news',
};
const SERVERS = {
  'express.js': plain,
  'hono.js': plain,
  'trpc.js': {
    ...plain,
    read(status, { result, error, message }) {
      if (status === 403) assert.equal(error.data.code, 'FORBIDDEN');
      return [status, result?.data ?? error?.message ?? message];
    },
  },
  'yoga.js': {
    order: (item) => ['/graphql', { query: `mutation { place(item: "${item}") }` }],
    read(status, { data, errors: [error] = [], message }) {
      if (error) assert.deepEqual(error.path, ['place']);
      return error ? [error.extensions.statusCode ?? 500, error.message] : [status, data?.place ?? message];
    },
    news: '/graphql?query=subscription{news}',
  },
};

it('has no Fastify to import', () => assert.rejects(import('fastify'), { code: 'ERR_MODULE_NOT_FOUND' }));

it("fits the libraries' types", () => {
  const options = '--noEmit --allowJs --checkJs --skipLibCheck --target esnext --lib esnext --module nodenext';
  const { status, stdout } = spawnSync('node_modules/.bin/tsc', [...options.split(' '), ...RECIPES], {
    encoding: 'utf8',
  });
  assert.equal(status, 0, stdout);
});

for (const [file, protocol] of Object.entries(SERVERS)) {
  describe(file, () => {
    let server, url;
    before(async () => {
      server = (await import(`./${file}`)).server.listen(0, '127.0.0.1');
      await once(server, 'listening');
      url = `http://127.0.0.1:${server.address().port}`;
    });
    after(() => server.close().closeAllConnections());

    async function order(user, item) {
      const [path, body] = protocol.order(item);
      const headers = { 'content-type': 'application/json', 'x-user': user };
      const response = await fetch(url + path, { method: 'POST', headers, body: JSON.stringify(body) });
      const isJson = response.headers.get('content-type').includes('json');
      return protocol.read(response.status, await (isJson ? response.json() : response.text()));
    }

    it('gives each request its own beans and closes them, on new and on kept-alive connections', async () => {
      for (const users of [
        ['Ann', 'Bob'],
        ['Cy', 'Di'],
      ]) {
        const closed = Promise.all(users.map(basketCloses));
        const answers = await Promise.all(users.map((user) => order(user, 'wool')));
        assert.deepEqual(
          answers,
          users.map((user) => [200, `wool for ${user}`]),
        );
        await closed;
      }
    });

    it('answers a denial', async () => assert.deepEqual(await order('guest', 'wool'), [403, 'Access is denied.']));
    it('answers an error of supply', async () => assert.deepEqual(await order('', 'wool'), [401, 'Sign in.']));
    it("treats any other error as the server's", async () => assert.equal((await order('Ann', 'lead'))[0], 500));

    it("keeps a stream's scope while other users feed it, until its client goes", async () => {
      let isClosed = false;
      const closed = basketCloses('Eve').then(() => (isClosed = true));
      const { body } = await fetch(url + protocol.news, { headers: { 'x-user': 'Eve', accept: 'text/event-stream' } });
      const reader = body.pipeThrough(new TextDecoderStream()).getReader();
      let received = '';
      async function receive(text) {
        while (!received.includes(text)) {
          const { value, done } = await reader.read();
          assert.ok(!done, received);
          received += value;
        }
      }
      await receive('Eve watches');
      for (const item of ['silk', 'flax']) {
        await order('Bob', item);
        await receive(`Eve sees ${item}`);
      }
      assert.doesNotMatch(received, /Bob/);
      assert.equal(isClosed, false);
      await reader.cancel();
      await closed;
    });

    if (file === 'yoga.js') {
      it('reports and masks an error that names a bean, in any field', async () => {
        for (const field of ['required', 'optional']) {
          const response = await fetch(`${url}/graphql?query={${field}}`, { headers: { 'x-user': 'Ann' } });
          const { errors } = await response.json();
          assert.deepEqual(
            errors?.map(({ message, path }) => [message, path]),
            [['Unexpected error.', [field]]],
          );
        }
      });
    }

    if (file === 'hono.js') {
      it("keeps Hono's own exceptions", async () => {
        assert.equal((await fetch(`${url}/teapot`, { headers: { 'x-user': 'Ann' } })).status, 418);
      });
    }
  });
}

describe('bullmq.js', () => {
  let redis, queue, events, worker;
  before(async () => {
    const probe = createServer().listen(0, '127.0.0.1');
    await once(probe, 'listening');
    connection.port = probe.address().port;
    await once(probe.close(), 'close');
    redis = spawn('redis-server', ['--port', `${connection.port}`, '--bind', '127.0.0.1', '--save', '']);
    await new Promise((resolve, reject) => {
      redis.stdout.on('data', (text) => /Ready to accept/.test(text) && resolve());
      redis.on('error', reject).on('exit', () => reject(new Error('Redis did not start.')));
    });
    queue = new Queue('orders', { connection, defaultJobOptions: { attempts: 3 } });
    events = new QueueEvents('orders', { connection });
    await events.waitUntilReady();
    ({ worker } = await import('./bullmq.js'));
    worker.concurrency = 2;
  });
  after(async () => {
    for (const each of [worker, events, queue]) await each?.close();
    if (redis?.kill()) await once(redis, 'exit');
  });

  async function run(user, item) {
    const job = await queue.add('order', { user, item });
    const outcome = await job.waitUntilFinished(events).catch(({ message }) => message);
    return [outcome, (await queue.getJob(job.id)).attemptsMade];
  }

  it('gives each job its own beans, and closes them', async () => {
    const closed = Promise.all(['Ann', 'Bob'].map(basketCloses));
    const outcomes = await Promise.all([run('Ann', 'wool'), run('Bob', 'silk')]);
    assert.deepEqual(outcomes.flat(), ['wool for Ann', 1, 'silk for Bob', 1]);
    await closed;
  });
  it('does not retry a denial', async () => assert.deepEqual(await run('guest', 'wool'), ['Access is denied.', 1]));
  it('retries a failure', async () => assert.deepEqual(await run('Ann', 'lead'), ['A secret of the server.', 3]));
});

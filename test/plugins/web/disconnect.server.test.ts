import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import Fastify from 'fastify';
import { Component, PreDestroy } from 'heddle';
import { fastifyHeddle, web } from 'heddle/web';
import { start } from '../../support/apps.js';
import { rejection } from '../../support/errors.js';
import { serve, signal } from './serve.js';

let log: string[];
let closed;
beforeEach(() => {
  log = [];
  closed = signal();
});

@Component({ scope: 'request' })
class Visit {
  request;
  @PreDestroy
  end() {
    log.push('closed');
    closed.give();
  }
}

@Component({ scope: 'prototype' })
class Cursor {
  @PreDestroy
  close() {
    log.push('cursor closed');
  }
}

/** Serves `routes`, sends `text`, and hangs up once the server has it. `gone` settles a few turns after it has noticed. */
async function hangUp(routes, options = {}, text = 'GET / HTTP/1.1\r\nhost: x\r\n\r\n') {
  const [arrived, gone] = [signal(), signal()];
  const served = await serve({
    classes: [Visit, Cursor],
    options,
    routes(server, app) {
      server.addHook('onRequest', async (_request, reply) => {
        arrived.give(app.get(Visit));
        void once(reply.raw, 'close').then(() => sleep(10).then(gone.give));
      });
      routes(server, () => log.push(`read ${app.get(Visit).request.url}`), gone, app);
    },
  });
  const socket = connect(served.port, '127.0.0.1');
  socket.write(text);
  await arrived;
  await sleep(1);
  socket.destroy();
  await gone;
  return served;
}

describe("a request whose client hangs up, with onDisconnect: 'wait'", () => {
  const wait = { onDisconnect: 'wait', closeTimeout: Infinity };

  for (const [name, routes] of Object.entries({
    'an async handler': (server, read, gone) => server.get('/', () => gone.then(read)),
    'a handler that returns a thenable': (server, read, gone) =>
      server.get('/', () => ({ then: (resolve) => gone.then(read).then(resolve) })),
    'a handler that calls back': (server, read, gone) =>
      server.get('/', (_request, reply) => void gone.then(() => void reply.send(read()))),
    'a handler behind a slow hook': (server, read, gone) =>
      server.get('/', { preHandler: () => gone }, () => sleep(5).then(read)),
    'a hook that then refuses the request': (server, read, gone) =>
      server.get('/', { preHandler: () => gone.then(read).then(expect.fail) }, () => {}),
    'the error handler': (server, read, gone) =>
      server.get('/', { errorHandler: () => read() }, () => gone.then(expect.fail)),
  })) {
    it(`keeps its beans for ${name}, and closes them afterwards`, async () => {
      await hangUp(routes, wait);
      await closed;
      expect(log).to.deep.equal(['read /', 'closed']);
    });
  }

  it('closes its beans at once if its body was cut off', async () => {
    const text = 'POST / HTTP/1.1\r\nhost: x\r\ncontent-type: text/plain\r\ncontent-length: 9\r\n\r\nhalf';
    await hangUp((server, read) => server.post('/', read), wait, text);
    await closed;
    expect(log).to.deep.equal(['closed']);
  });

  it('gives up on a handler that never calls back', async () => {
    await hangUp((server) => server.get('/', () => {}), { ...wait, closeTimeout: 20 });
    await closed;
    expect(log).to.deep.equal(['closed']);
  });
});

describe('a prototype that a handler builds after its client has hung up', () => {
  for (const onDisconnect of ['close', 'wait']) {
    it(`closes when the handler has settled, with onDisconnect: '${onDisconnect}'`, async () => {
      const routes = (server, _read, gone, app) =>
        server.get('/', async () => {
          await gone;
          app.get(Cursor);
          await sleep(5);
          app.get(Cursor);
          log.push('handled');
          throw new Error('too late');
        });
      await (await hangUp(routes, { onDisconnect })).server.close();
      expect(log.filter((line) => line !== 'closed')).to.deep.equal(['handled', 'cursor closed', 'cursor closed']);
    });
  }
});

describe('onRequestAbort', () => {
  it('runs in its request, whose beans close after the last hook', async () => {
    await hangUp((server, read, gone) => {
      server.addHook('onRequestAbort', async (_request) => void read());
      server.get('/', { onRequestAbort: async (_request) => gone.then(read) }, () => closed);
    });
    await closed;
    expect(log).to.deep.equal(['read /', 'read /', 'closed']);
  });

  it('does not keep the beans for ever when it fails', async () => {
    const routes = (server) => server.get('/', { onRequestAbort: async (_request) => expect.fail() }, () => closed);
    await hangUp(routes, { closeTimeout: 20 });
    await closed;
    expect(log).to.deep.equal(['closed']);
  });
});

describe('server.close()', () => {
  for (const onDisconnect of ['close', 'wait']) {
    it(`waits for a handler whose client has gone, with onDisconnect: '${onDisconnect}'`, async () => {
      const release = signal();
      const routes = (server) => server.get('/', () => release.then(() => log.push('handled')));
      const { server, logged } = await hangUp(routes, { onDisconnect });
      void sleep(30).then(release.give);
      await server.close();
      expect(log).to.have.members(['handled', 'closed']);
      expect(logged).to.deep.equal([]);
    });
  }

  it('waits for a handler that goes on after its reply', async () => {
    const handler = async (_request, reply) => {
      await reply.code(202).send();
      await sleep(30);
      log.push('handled');
    };
    const { server, post } = await serve({ routes: (server) => server.post('/', handler) });
    await post('/', {});
    await server.close();
    expect(log).to.deep.equal(['handled']);
  });

  it('stops waiting at its deadline, and logs what is left', async () => {
    const routes = (server) => server.get('/', () => new Promise(() => {}));
    const { server, logged } = await hangUp(routes, { closeTimeout: 5 });
    await server.close();
    expect(logged.map(({ err }) => err.code)).to.deep.equal(['TIMEOUT']);
  });
});

describe('an app that closes under a request', () => {
  it('names the request by its route when it gives up waiting', async () => {
    const release = signal();
    const [arrived, timeouts] = [signal(), { drain: 5 }];
    const { app, post } = await serve({
      timeouts,
      routes: (server) => server.post('/:id', () => (arrived.give(), release)),
    });
    const answer = post('/7', {});
    await arrived;
    expect((await rejection(app.close())).message).to.include('POST /:id');
    release.give('late');
    expect((await answer).body).to.equal('late');
  });
});

describe('the options of fastifyHeddle', () => {
  for (const options of [{ onDisconnect: 'ignore' }, { closeTimeout: -1 }, { closeTimeout: 2 ** 31 }]) {
    it(`refuse ${Object.entries(options).flat().join(': ')}`, async () => {
      const app = await start({ plugins: [web()] });
      const server = Fastify().register(fastifyHeddle, { app, ...options });
      expect((await rejection(Promise.resolve(server.ready()))).code).to.equal('INVALID_CONFIG');
    });
  }
});

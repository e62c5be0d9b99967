import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { connect as connectHttp2 } from 'node:http2';
import { connect } from 'node:net';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import Fastify from 'fastify';
import { Component, Controller, PreDestroy, Service } from 'heddle';
import { fastifyHeddle, PublicError, web } from 'heddle/web';
import { start } from '../../support/apps.js';
import { rejection, thrown } from '../../support/errors.js';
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
  async end() {
    await sleep(1);
    log.push(`closed ${this.request.url}`);
    closed.give();
    if (this.request.url === '/broken') throw new Error('cannot close');
  }
}

@Service
class WhoService {
  request;
  reply;
  visit;
  name() {
    return this.request.headers['x-user'];
  }
}

const classes = [Visit, WhoService];

describe('a request served through fastifyHeddle', () => {
  it('gives a singleton its own request and reply, among 300 at once', async () => {
    const allIn = signal();
    let waiting = 0;
    const routes = (server, app) =>
      server.post('/', async () => {
        const who = app.get(WhoService);
        if (++waiting === 300) allIn.give();
        await allIn;
        who.reply.header('x-seen', who.name());
        return { sent: who.visit.request.body.user };
      });
    const { post } = await serve({ classes, routes });
    await Promise.all(
      Array.from({ length: 300 }, async (_, n) => {
        const { body, headers } = await post(
          '/',
          { user: `u${n}`, padding: 'x'.repeat(n * 500) },
          { 'x-user': `u${n}` },
        );
        expect([body.sent, headers.get('x-seen')]).to.deep.equal([`u${n}`, `u${n}`]);
      }),
    );
  });

  for (const hook of ['onRequest', 'preParsing', 'preValidation', 'preHandler']) {
    it(`is back in its own scope after a ${hook} hook has called back from another request's`, async () => {
      const queue = [];
      const routes = (server, app) => {
        server.addHook(hook, (...args) => {
          if (queue.push(args.at(-1)) === 2) for (const done of queue) done();
        });
        server.post('/', async () => app.get(WhoService).name());
      };
      const { post } = await serve({ classes, routes });
      const answers = await Promise.all(['ann', 'bob'].map((user) => post('/', {}, { 'x-user': user })));
      expect(answers.map(({ body }) => body)).to.deep.equal(['ann', 'bob']);
    });
  }

  it('keeps its scope for hooks, error handlers, and whatever awaits the reply', async () => {
    const routes = (server, app) => {
      const note = (step) => log.push(`${step} ${app.get(WhoService).visit.request.url}`);
      for (const hook of ['onRequest', 'preHandler', 'onSend', 'onResponse']) {
        server.addHook(hook, async () => void note(hook));
      }
      server.setErrorHandler(async (_error, _request, reply) => {
        note('error');
        await reply.send('sorry');
        note('sent');
      });
      server.post('/', async () => Promise.reject(new Error('no')));
    };
    await (await serve({ classes, routes })).post('/', {});
    await closed;
    expect(log.join()).to.equal('onRequest /,preHandler /,error /,onSend /,sent /,onResponse /,closed /');
  });

  it('closes its beans in its own async context, though others end in the same turn', async () => {
    const [trace, allIn] = [new AsyncLocalStorage<string>(), signal()];
    let waiting = 0;
    const span = { scope: 'request', inject: ['request'], destroy: 'end' };
    const factory = ({ url }) => ({ end: () => void log.push(`${url} in ${trace.getStore()}`) });
    const { post, server } = await serve({
      beans: { span: { ...span, factory } },
      first: (server) => server.addHook('onRequest', ({ url }, _reply, done) => trace.run(url, done)),
      routes: (server, app) =>
        server.post('/:id', () => {
          app.get('span');
          if (++waiting === 2) allIn.give('done');
          return allIn;
        }),
    });
    await Promise.all([post('/a', {}), post('/b', {})]);
    await server.close();
    expect(log).to.have.members(['/a in /a', '/b in /b']);
  });

  it('keeps its scope until a streamed reply has ended', async () => {
    const routes = (server, app) =>
      server.post('/', async () => {
        const who = app.get(WhoService);
        async function* parts() {
          for (let n = 0; n < 3; n++) yield sleep(5).then(() => who.visit.request.headers['x-user']);
        }
        return Readable.from(parts());
      });
    const { post } = await serve({ classes, routes });
    expect((await post('/', {}, { 'x-user': 'a' })).body).to.equal('aaa');
    await closed;
  });

  it('closes its beans when the client goes away, and later reads fail clearly', async () => {
    const [arrived, late] = [signal(), signal()];
    const routes = (server, app) =>
      server.get('/', async () => {
        arrived.give(app.get(Visit));
        await closed;
        await sleep(1);
        late.give(thrown(() => app.get(WhoService).name()));
      });
    const { port } = await serve({ classes, routes });
    const socket = connect(port, '127.0.0.1');
    socket.write('GET / HTTP/1.1\r\nhost: x\r\n\r\n');
    await arrived;
    socket.destroy();
    expect((await late).code).to.equal('NO_ACTIVE_REQUEST');
  });

  it('closes its beans when the client goes away while it waits in a pipeline', async () => {
    const arrived = signal();
    let count = 0;
    const routes = (server, app) =>
      server.get('/', () => {
        app.get(Visit);
        if (++count === 20) arrived.give();
      });
    const { port, server } = await serve({ classes, routes });
    const socket = connect(port, '127.0.0.1');
    socket.write('GET / HTTP/1.1\r\nhost: x\r\n\r\n'.repeat(20));
    await arrived;
    socket.destroy();
    await server.close();
    expect(log).to.have.length(20);
  });

  it('closes its beans when the client had gone before the scope was opened', async () => {
    const arrived = signal();
    const first = (server) =>
      server.addHook('onRequest', async (_request, reply) => {
        arrived.give();
        await once(reply.raw, 'close');
      });
    const routes = (server, app) => server.addHook('onRequest', async () => void app.get(Visit));
    const { port } = await serve({ classes, first, routes });
    const socket = connect(port, '127.0.0.1');
    socket.write('GET / HTTP/1.1\r\nhost: x\r\n\r\n');
    await arrived;
    socket.destroy();
    await closed;
    expect(log).to.deep.equal(['closed /']);
  });

  it('logs a bean that fails to close, before server.close() is done', async () => {
    const routes = (server, app) => server.post('/broken', async () => app.get(Visit).request.url);
    const { post, server, logged } = await serve({ classes, routes });
    expect((await post('/broken', {})).status).to.equal(200);
    await server.close();
    expect(logged.map(({ err }) => err.code)).to.deep.equal(['CLOSE_FAILED']);
  });

  it('has its scope under server.inject() and over HTTP/2', async () => {
    const routes = (server, app) => server.get('/', async () => sleep(10).then(() => app.get(Visit).request.url));
    const { server, url } = await serve({ classes, routes, fastify: { http2: true } });
    expect((await server.inject('/')).body).to.equal('/');
    const session = connectHttp2(url);
    expect((await session.request({ ':path': '/' }).toArray()).join('')).to.equal('/');
    session.close();
    await server.close();
    expect(log).to.deep.equal(['closed /', 'closed /']);
  });

  it('has one scope even if the plugin is registered twice', async () => {
    const routes = async (server, app) => {
      server.addHook('onRequest', async () => void (app.get(Visit).mark = 'first'));
      await server.register(fastifyHeddle, { app });
      server.post('/', async () => app.get(Visit).mark);
    };
    expect((await (await serve({ classes, routes })).post('/', {})).body).to.equal('first');
  });

  it('answers a PublicError with its status', async () => {
    const routes = (server) =>
      server.post('/', async ({ body }) => Promise.reject(new PublicError(body.code, 'Not so.')));
    const { post } = await serve({ routes });
    const answers = [await post('/', { code: 404 }), await post('/', { code: -32602 })];
    expect(answers.map(({ status, body }) => `${status} ${body.message}`)).to.deep.equal([
      '404 Not so.',
      '400 Not so.',
    ]);
  });
});

describe('a filter over HTTP', () => {
  @Controller
  class NoteController {
    async create() {
      log.push('created');
      return 'created';
    }
    show() {
      log.push('shown');
      return 'shown';
    }
  }

  const slowHook = (server) => server.addHook('onSend', () => sleep(5));
  const routes = (server, app) => {
    for (const action of ['create', 'show']) server.post(`/${action}`, () => app.get(NoteController)[action]());
  };
  const guardedBy = (filter, more = {}) => serve({ classes: [NoteController], filters: [filter], routes, ...more });

  for (const [name, before, status] of [
    ['gives false', () => false, 403],
    ['sets a status and gives false', ({ reply }) => reply.code(401) && false, 401],
    ['redirects and gives false', ({ reply }) => reply.redirect('/login') && false, 302],
    ['only sends a reply', ({ reply }) => reply.code(402).send('Pay first.'), 402],
    ['throws', () => expect.fail('no'), 500],
  ] as const) {
    for (const first of [undefined, slowHook]) {
      it(`answers ${status} in place of the action when it ${name}${first ? ', behind a slow hook' : ''}`, async () => {
        const { post, logged } = await guardedBy({ before }, { first });
        for (const path of ['/create', '/show']) expect((await post(path, {})).status).to.equal(status);
        expect(log).to.deep.equal([]);
        expect(logged).to.have.length(status === 500 ? 2 : 0);
      });
    }
  }

  it('stops the action when an async before returns the reply that it sent', async () => {
    const ended = signal();
    const { post, logged } = await serve({
      classes: [NoteController],
      routes,
      filters: [
        { afterCompletion: (_call, error) => ended.give(error) },
        { action: 'create', before: async ({ reply }) => reply.code(401).send('Who?') },
      ],
    });
    expect(await post('/create', {})).to.include({ status: 401, body: 'Who?' });
    expect((await ended).code).to.equal('ACTION_STOPPED');
    expect([log, logged]).to.deep.equal([[], []]);
  });

  it('lets the action run when it only sets a header', async () => {
    const { post } = await guardedBy({
      before: ({ reply, request }) => reply.header('x-before', request.url),
      after: ({ reply }, result) => reply.header('x-after', result),
    });
    const { body, headers } = await post('/create', {});
    expect([body, headers.get('x-before'), headers.get('x-after')]).to.deep.equal(['created', '/create', 'created']);
  });

  it('sees the request from a scope that is nested in it, and none from a local one', async () => {
    const seen = [];
    const create = (app) =>
      app.inRequest(() =>
        app
          .get(NoteController)
          .create()
          .catch(() => 'stopped'),
      );
    const routes = (server, app) => server.post('/', () => create(app));
    const before = ({ request }) => (seen.push(request?.url), false);
    const { app, post } = await guardedBy({ before }, { routes });
    await post('/', {});
    await create(app);
    expect(seen).to.deep.equal(['/', undefined]);
  });

  it('still sees the request, and can still stop the action, after the reply has ended', async () => {
    const outcome = signal();
    const late = (server, app) =>
      server.post('/', async (_request, reply) => {
        await reply.code(202).send();
        await sleep(10);
        outcome.give(
          app
            .get(NoteController)
            .create()
            .catch((error) => error.code),
        );
      });
    const { post } = await guardedBy({ before: ({ request, reply }) => request && reply.send() }, { routes: late });
    await post('/', {});
    expect(await outcome).to.equal('ACTION_STOPPED');
  });
});

describe('registering fastifyHeddle', () => {
  const faultOf = (options) => rejection(Promise.resolve(Fastify().register(fastifyHeddle, options).ready()));

  it('needs an app, booted and with the web plugin', async () => {
    expect((await faultOf({})).code).to.equal('INVALID_CONFIG');
    expect((await faultOf({ app: Promise.resolve() })).hint).to.include('await');
    expect((await faultOf({ app: await start({}) })).hint).to.equal('Add web() to "plugins".');
  });

  it('refuses a prefix, which would have no effect', async () => {
    expect((await faultOf({ app: await start({ plugins: [web()] }), prefix: '/api' })).hint).to.include('rpc.path');
  });

  it('gives routes a scope even when it is not awaited', async () => {
    const app = await start({ classes, plugins: [web()] });
    const server = Fastify();
    void server.register(fastifyHeddle, { app });
    server.post('/', async () => app.get(WhoService).name());
    expect((await server.inject({ method: 'POST', url: '/', body: {}, headers: { 'x-user': 'a' } })).body).to.equal(
      'a',
    );
    await server.close();
  });
});

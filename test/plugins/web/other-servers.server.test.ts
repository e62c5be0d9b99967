import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';
import { once } from 'node:events';
import { Agent, createServer, request as httpRequest, type RequestListener } from 'node:http';
import { connect, type AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import express, { type Request } from 'express';
import Fastify from 'fastify';
import { Component, Controller, HeddleError, createApp, type App } from 'heddle';
import { CircuitBreaker, ConcurrencyLimit, Secured, Timeout, aspects } from 'heddle/aspects';
import { Get, PublicError, answerTo, fastifyHeddle, requestScope, web } from 'heddle/web';
import { signal } from './serve.js';

describe('requestScope', () => {
  let app: App;
  let closed: string[];
  let onClosed: () => void;
  let stop: (() => void) | undefined;

  @Component({ scope: 'request' })
  class Basket {
    user!: string;
    [Symbol.dispose]() {
      closed.push(this.user);
      onClosed();
    }
  }
  const user = () => app.get(Basket).user;
  const supply = (request) => ({ user: request.headers['x-user'] });
  const untilClosed = (count: number) =>
    new Promise<void>((resolve) => {
      onClosed = () => (closed.length >= count ? resolve() : undefined);
      onClosed();
    });

  async function listen(listener: RequestListener) {
    const server = createServer(listener).listen(0, '127.0.0.1');
    stop = () => server.close().closeAllConnections();
    await once(server, 'listening');
    const { port } = server.address() as AddressInfo;
    const get = (name: string, init = {}) =>
      fetch(`http://127.0.0.1:${port}`, { headers: { 'x-user': name }, ...init });
    return { server, port, get };
  }
  function listenInScope(handler: RequestListener) {
    const scope = requestScope(app, supply);
    return listen((request, response) => scope(request, response, () => handler(request, response)));
  }

  beforeEach(async () => {
    closed = [];
    onClosed = () => {};
    app = await createApp({ classes: [Basket], beans: { user: { scope: 'request', supplied: true } } });
  });
  afterEach(async () => {
    stop?.();
    await app.close();
  });

  it('keeps each scope through a body parser that listens for events, on one kept-alive connection', async () => {
    let reached = signal();
    const { server, port } = await listenInScope((request, response) => {
      request.resume().on('end', () => response.end(user()));
      reached.give();
    });
    let connections = 0;
    server.on('connection', () => connections++);
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    for (const name of ['Ann', 'Bob', 'Cy']) {
      reached = signal();
      const request = httpRequest({ host: '127.0.0.1', port, agent, method: 'POST', headers: { 'x-user': name } });
      request.write('early');
      await reached;
      const [response] = await once(request.end('late'), 'response');
      expect(await text(response)).to.equal(name);
    }
    expect(connections).to.equal(1);
    await untilClosed(3);
  });

  it("lasts to the end of a streamed answer, and through the response's own listeners", async () => {
    const more = signal();
    let atClose: string | undefined;
    const { get } = await listenInScope(async (_request, response) => {
      response.on('close', () => (atClose = user())).write(user());
      await more;
      response.end(user());
    });
    const response = await get('Ann');
    await sleep(10);
    expect(closed).to.eql([]);
    more.give();
    expect(await response.text()).to.equal('AnnAnn');
    await untilClosed(1);
    expect(atClose).to.equal('Ann');
  });

  it('ends when the client goes away, for a pipelined request too', async () => {
    const both = signal();
    const { port } = await listenInScope(() => user() === 'Bob' && both.give());
    const socket = connect(port, '127.0.0.1');
    for (const name of ['Ann', 'Bob']) socket.write(`GET / HTTP/1.1\r\nhost: a\r\nx-user: ${name}\r\n\r\n`);
    await both;
    socket.destroy();
    await untilClosed(2);
    expect(closed).to.have.members(['Ann', 'Bob']);
  });

  it('returns to the same scope when it is mounted again, after a middleware that lost it', async () => {
    const pool = new AsyncResource('pool');
    const baskets = new Set();
    const note = (_request, _response, next) => (baskets.add(app.get(Basket)), next());
    const lose = (_request, _response, next) => pool.runInAsyncScope(next);
    const scope = requestScope(app, supply);
    const { get } = await listen(
      express().use(scope, note, lose, scope, note, lose, requestScope(app), note, (_, res) => res.send(user())),
    );
    expect(await (await get('Ann')).text()).to.equal('Ann');
    expect(baskets.size).to.equal(1);
  });

  it("opens another scope for another supply, which may be async, and keeps other libraries' context", async () => {
    const other = new AsyncLocalStorage<string>();
    const { get } = await listen(
      express()
        .use(requestScope(app, supply))
        .use(requestScope(app, async (request: Request) => ({ user: `Dr ${request.get('x-user')}` })))
        .use((_request, _response, next) => other.run('traced', next))
        .use(requestScope(app))
        .use((request, response) => {
          const trace = other.getStore();
          request.resume().on('end', () => response.send(`${user()}, ${trace}`));
        }),
    );
    expect(await (await get('Ann', { method: 'POST', body: 'a' })).text()).to.equal('Dr Ann, traced');
  });

  const failures: [string, () => any, string][] = [
    ['rejects', () => Promise.reject(new HeddleError('ACCESS_DENIED', 'No.')), 'ACCESS_DENIED'],
    ['rejects with nothing', () => Promise.reject(), 'NOT_SUPPLIED'],
    ['throws', () => app.get('nobody'), 'BEAN_NOT_FOUND'],
    ['names no supplied bean', () => ({ usr: 'Ann' }), 'BEAN_NOT_FOUND'],
    ['meets a closed app', () => app.close().then(() => ({})), 'APP_CLOSED'],
  ];
  for (const [what, failing, code] of failures) {
    it(`passes the error on if supply ${what}`, async () => {
      const { get } = await listen(
        express()
          .use(requestScope(app, failing), (_request, response) => response.send('ran'))
          .use((error, _request, response, _next) => response.send(error.code)),
      );
      expect(await (await get('Ann')).text()).to.equal(code);
    });
  }

  it('refuses what is no app, and a supply that is no function', () => {
    expect(() => requestScope(Promise.resolve(app) as never)).to.throw('requestScope was not given an app');
    expect(() => requestScope(app, { user: 'Ann' } as never)).to.throw(/supply.*function/);
  });
});

describe('answerTo', () => {
  const never = () => new Promise(() => {});
  const thrown: Record<string, unknown> = {
    public: new PublicError(409, 'Taken', { name: 'a' }),
    unwritable: new PublicError(409, 'Taken', 1n),
    exposed: Object.assign(new Error('Who?'), {
      statusCode: 401,
      expose: true,
      headers: { 'www-authenticate': 'Basic' },
    }),
    upstream: Object.assign(new Error('secret'), { statusCode: 404 }),
    own: new HeddleError('BEAN_NOT_FOUND', 'secret'),
    text: 'secret',
  };

  @Controller
  class FailController {
    @Get('/thrown/:name') thrown({ params }): void {
      throw thrown[params.name];
    }
    @Get('/denied') @Secured('admin') async denied() {}
    @Get('/slow') @Timeout(1) async slow() {
      await never();
    }
    @Get('/full') @ConcurrencyLimit({ limit: 1, queue: 0 }) async full() {
      await never();
    }
    @Get('/open') @CircuitBreaker({ minimumCalls: 1, openFor: 29_900 }) async open() {
      throw new Error('secret');
    }
  }

  it('gives what a declared route answers, and the route logs what the client is not told', async () => {
    await using app = await createApp({
      classes: [FailController],
      plugins: [web(), aspects({ authorize: () => false })],
    });
    const logged: string[] = [];
    const stream = { write: (line) => logged.push(JSON.parse(line).err.code) };
    await using server = Fastify({ logger: { level: 'error', stream } });
    let last: unknown;
    server.addHook('onError', async (_request, _reply, error) => void (last = error));
    await server.register(fastifyHeddle, { app });
    void app.get(FailController).full();
    await server.inject('/open');

    const expected: [string, number, object?][] = [
      ['/thrown/public', 409],
      ['/thrown/unwritable', 500],
      ['/thrown/exposed', 401, { 'www-authenticate': 'Basic' }],
      ['/thrown/upstream', 500],
      ['/thrown/own', 500],
      ['/thrown/text', 500],
      ['/denied', 403],
      ['/slow', 504],
      ['/full', 503],
      ['/open', 503, { 'retry-after': '30' }],
    ];
    for (const [url, status, headers = {}] of expected) {
      const sent = await server.inject(url);
      expect(sent.statusCode, url).to.equal(status);
      expect(sent.headers, url).to.include(headers);
      expect(sent.body, url).not.to.match(/secret|FailController/);
      expect(answerTo(last), url).to.eql({ status, headers, body: sent.json() });
    }
    expect(logged.slice(-3)).to.eql(['CALL_TIMEOUT', 'QUEUE_FULL', 'CIRCUIT_OPEN']);
  });

  it("knows Fastify's own refusals, in a handler of yours", async () => {
    await using server = Fastify();
    server.setErrorHandler((error) => answerTo(error));
    server.get('/', { schema: { querystring: { type: 'object', required: ['q'] } } }, () => '');
    const { status, body } = (await server.inject('/')).json();
    expect([status, body.issues[0].path]).to.eql([400, ['query', 'q']]);
  });

  it('takes anything that can be thrown', () => {
    const body = { statusCode: 500, error: 'Internal Server Error', message: 'Internal Server Error' };
    for (const error of [undefined, null, 1n, Symbol(), Object.create(null), { code: Object.create(null) }]) {
      expect(answerTo(error)).to.eql({ status: 500, headers: {}, body });
    }
  });
});

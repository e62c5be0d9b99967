import { EventEmitter, on, once } from 'node:events';
import { connect } from 'node:http2';
import { PassThrough } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import sse from '@fastify/sse';
import { expect } from 'chai';
import { Get, PublicError, serve as serveApp, web } from 'heddle/web';
import { start } from '../../support/apps.js';
import { serve, serveAction, signal } from './serve.js';

const NEVER = new Promise(() => {});

function controllerOf(action, options = {}) {
  class FeedController {
    request;
    reply;
    @Get('/', options)
    feed() {
      return action(this);
    }
  }
  return FeedController;
}

const withoutComments = (text) => text.replace(/^:\n\n/gm, '');

describe('an action that yields', () => {
  it('sends each value as an event, in its request scope', async () => {
    const { call } = await serveAction(async function* (_input, controller) {
      yield { event: 'paid', id: 0, retry: 5, data: { total: 1 } };
      await sleep(5);
      yield 'a\r\nevent: b\r\rc';
      yield { data: 1, url: controller.reply.request.url };
    });
    const { headers, body } = await call();
    expect(headers.get('content-type')).to.equal('text/event-stream');
    expect(withoutComments(body).split('\n\n')).to.deep.equal([
      'event: paid\nid: 0\nretry: 5\ndata: {"total":1}',
      'data: a\ndata: event: b\ndata: \ndata: c',
      'data: {"data":1,"url":"/7"}',
      '',
    ]);
  });

  it('answers an error at its start with a status, and a later one with an event', async () => {
    const { call, logged } = await serveAction(async function* ({ body }) {
      if (body.isEarly) throw new PublicError(404, 'No such feed.');
      yield { id: 'secret\ndata: b', data: 1 };
    });
    expect(await call({ isEarly: true })).to.include({ status: 404 });
    expect((await call()).body)
      .to.match(/^event: error\ndata: {"statusCode":500.*\n\n$/)
      .and.not.include('secret');
    expect(logged.map(({ err }) => err.code)).to.deep.equal(['INVALID_RESPONSE']);
  });

  it('is held back by a slow client, and stopped when it leaves or asks for the head', async () => {
    let [count, ended] = [0, signal()];
    async function* endless() {
      try {
        for (;;) yield `${count++}`.padEnd(50_000);
      } finally {
        ended.give();
      }
    }
    const { url } = await serve({ classes: [controllerOf(endless)] });
    const { body } = await fetch(url);
    await sleep(100);
    expect(count).to.be.within(1, 1000);
    await body.cancel();
    await ended;
    ended = signal();
    expect((await fetch(url, { method: 'HEAD' })).status).to.equal(200);
    await ended;
  });

  it('is stopped if its client left before it began', async () => {
    const [emitter, arrived, released] = [new EventEmitter(), signal(), signal()];
    emitter.on('removeListener', released.give);
    async function action({ reply }) {
      arrived.give();
      await once(reply.raw, 'close');
      return on(emitter, 'tick');
    }
    const { url } = await serve({ classes: [controllerOf(action)] });
    const leaving = new AbortController();
    fetch(url, { signal: leaving.signal }).catch(() => {});
    await arrived;
    leaving.abort();
    await released;
    expect(emitter.listenerCount('tick')).to.equal(0);
  });

  it('is refused beside a response schema, which could not drop anything', async () => {
    const { call } = await serveAction(
      async function* () {
        yield 'secret';
      },
      { response: { type: 'object' } },
    );
    expect((await call()).status).to.equal(500);
  });
});

describe('an event stream does not hold up a shutdown', () => {
  const STREAMS = {
    'a generator that waits': async function* () {
      yield await NEVER;
    },
    'the events of an emitter': () => on(new EventEmitter(), 'tick'),
    'a stream': ({ reply }) => {
      reply.type('text/event-stream');
      const stream = new PassThrough();
      stream.write('data: 1\n\n');
      return stream;
    },
    'writes to the response': async ({ reply: { raw } }) => {
      raw.writeHead(200, { 'content-type': 'text/event-stream' });
      while (!raw.closed) {
        raw.write('data: 1\n\n');
        await sleep(1);
      }
    },
    '@fastify/sse': async ({ reply }) => {
      await reply.sse.send({ data: 1 });
      await NEVER;
    },
  };
  const headers = { accept: 'text/event-stream' };

  for (const [name, action] of Object.entries(STREAMS)) {
    const classes = () => [controllerOf(action, name === '@fastify/sse' ? { route: { sse: true } } : {})];

    it(`of serve(): ${name}`, async () => {
      const app = await start({ classes: classes(), plugins: [web()] });
      const setup = (server) => server.register(sse);
      const { url, close } = await serveApp(app, { port: 0, closeTimeout: 600_000, setup });
      const response = await fetch(url, { headers });
      await Promise.all([close(), response.text()]);
      expect(response.status).to.equal(200);
    });

    it(`of your own server: ${name}`, async () => {
      const { url, server, logged } = await serve({
        classes: classes(),
        first: (own) => own.register(sse),
        options: { closeTimeout: 600_000 },
        fastify: { forceCloseConnections: false },
      });
      const response = await fetch(url, { headers });
      await Promise.all([server.close(), response.text()]);
      expect([response.status, logged]).to.deep.equal([200, []]);
    });
  }

  it('over HTTP/2', async () => {
    const app = await start({ classes: [controllerOf(STREAMS['a generator that waits'])], plugins: [web()] });
    const { url, close } = await serveApp(app, { port: 0, closeTimeout: 600_000, fastify: { http2: true } });
    const session = connect(url);
    const stream = session.request().resume();
    const [answer] = await once(stream, 'response');
    await Promise.all([close(), once(stream, 'close').then(() => session.close())]);
    expect(answer['content-type']).to.equal('text/event-stream');
  });

  it('if it begins only after close(), and its source is then released', async () => {
    const [emitter, arrived] = [new EventEmitter(), signal()];
    const action = async () => (arrived.give(), await sleep(30), on(emitter, 'tick'));
    const app = await start({ classes: [controllerOf(action)], plugins: [web()] });
    const { url, close } = await serveApp(app, { port: 0, closeTimeout: 600_000 });
    const response = fetch(url);
    await arrived;
    await close();
    expect([(await response).status, emitter.listenerCount('tick')]).to.deep.equal([200, 0]);
  });
});

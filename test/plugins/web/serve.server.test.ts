import dns from 'node:dns';
import { once } from 'node:events';
import { connect } from 'node:net';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import swagger from '@fastify/swagger';
import { expect } from 'chai';
import { Controller, HeddleError, PreDestroy } from 'heddle';
import { Get, Post, serve, web } from 'heddle/web';
import { start } from '../../support/apps.js';
import { rejection } from '../../support/errors.js';
import { signal } from './serve.js';

@Controller
class LedgerController {
  request;
  written = [];
  whenClosed;
  closed = signal();
  arrived = signal();

  @Post('/')
  async write({ body }) {
    if (this.written.length >= 40) this.arrived.give();
    await sleep(5);
    this.written.push(this.request.body);
    return body;
  }

  @Get('/stream')
  stream() {
    return Readable.from(['a', sleep(50, 'b')]);
  }

  @Get('/typo')
  typo() {
    throw new HeddleError('UNKNOWN_PROPERTY', 'Note has no persistent property "titel".');
  }

  @PreDestroy
  close() {
    this.whenClosed = [...this.written];
    this.closed.give();
  }
}

const boot = () => start({ classes: [LedgerController], plugins: [web()] });

describe('serve()', () => {
  it('listens on loopback, shows the routes to what setup registers, and leaves signals alone', async () => {
    const listeners = process.listenerCount('SIGTERM');
    const setup = (server) => void server.register(swagger, { openapi: {} });
    await using served = await serve(await boot(), { port: 0, setup });
    expect(served.url).to.match(/^http:\/\/127\.0\.0\.1:\d+$/);
    expect(served.server.swagger().paths).to.have.keys('/', '/stream', '/typo');
    expect(process.listenerCount('SIGTERM')).to.equal(listeners);
  });

  it('stops on a signal under load, and closes the app only after every write that it acknowledged', async () => {
    const app = await boot();
    const ledger = app.get(LedgerController);
    const { url } = await serve(app, { port: 0, signals: ['SIGHUP'], closeTimeout: Infinity });
    const acknowledged = [];
    const clients = Array.from({ length: 20 }, async (_, client) => {
      for (let n = 0; ; n++) {
        const response = await fetch(url, { method: 'POST', body: `${client}.${n}` }).catch(() => undefined);
        if (!response?.ok) return;
        acknowledged.push(await response.text());
      }
    });
    await ledger.arrived;
    process.emit('SIGHUP', 'SIGHUP');
    await Promise.all([ledger.closed, ...clients]);
    expect(acknowledged).to.have.length.above(40).and.have.members(ledger.whenClosed);
    expect(process.listenerCount('SIGHUP')).to.equal(0);
  });

  it('lets a streamed reply end, and does not then wait for its idle connection', async () => {
    const served = await serve(await boot(), { port: 0, closeTimeout: 600_000 });
    const response = await fetch(`${served.url}/stream`);
    const [text] = await Promise.all([response.text(), served.close()]);
    expect(text).to.equal('ab');
  });

  it('cuts off, at its deadline, clients that never finish their headers or their body', async () => {
    const app = await boot();
    const ledger = app.get(LedgerController);
    const served = await serve(app, { port: 0, closeTimeout: 20 });
    const head = 'POST / HTTP/1.1\r\nhost: x\r\ncontent-type: text/plain\r\ncontent-length: 9\r\n';
    const sockets = [head, `${head}\r\nhalf`].map((text) => {
      const socket = connect(Number(new URL(served.url).port), '127.0.0.1').resume();
      socket.write(text);
      return socket;
    });
    await once(served.server.server, 'request');
    await Promise.all([served.close(), ...sockets.map((socket) => once(socket, 'close').catch(() => {}))]);
    expect(ledger.whenClosed).to.deep.equal([]);
  });

  it('does not wait for a connection that has sent nothing', async () => {
    const served = await serve(await boot(), { port: 0, closeTimeout: 600_000 });
    const socket = connect(Number(new URL(served.url).port), '127.0.0.1').resume();
    await once(served.server.server, 'connection');
    await Promise.all([served.close(), once(socket, 'close')]);
    expect(socket.bytesRead).to.equal(0);
  });

  it('cuts off a client on the second address of "localhost" too', async function () {
    const { lookup } = dns;
    const both = ['127.0.0.1', '127.0.0.2'].map((address) => ({ address, family: 4 }));
    dns.lookup = (host, options, done) =>
      host === 'localhost' && options.all ? done(null, both) : lookup(host, options, done);
    const arrived = signal();
    const setup = (server) => server.addHook('onRequest', async () => arrived.give());
    await using served = await serve(await boot(), { port: 0, host: 'localhost', closeTimeout: 20, setup }).finally(
      () => (dns.lookup = lookup),
    );
    const second = served.server.addresses().find(({ address }) => address === '127.0.0.2');
    // Not every system has that address.
    if (!second) this.skip();
    const socket = connect(second.port, second.address).resume();
    socket.write('POST / HTTP/1.1\r\nhost: x\r\ncontent-type: text/plain\r\ncontent-length: 9\r\n\r\nhalf');
    await arrived;
    await Promise.all([served.close(), once(socket, 'close')]);
    expect(socket.bytesRead).to.equal(0);
  });

  it('logs the reason for a 400 that does not give it', async () => {
    const lines = [];
    const logger = { stream: { write: (line) => lines.push(line) } };
    await using served = await serve(await boot(), { port: 0, fastify: { logger } });
    const { statusCode, body } = await served.server.inject('/typo');
    expect([statusCode, body.includes('titel'), lines.join().includes('titel')]).to.deep.equal([400, false, true]);
  });

  it('leaves the app open if the port is taken', async () => {
    await using first = await serve(await boot(), { port: 0 });
    const app = await boot();
    expect((await rejection(serve(app, { port: Number(new URL(first.url).port) }))).code).to.equal('EADDRINUSE');
    expect(app.get(LedgerController).whenClosed).to.equal(undefined);
  });

  it('refuses bad options', async () => {
    const app = await boot();
    for (const options of [{}, { port: Number.NaN }, { port: 0, host: '' }, { port: 0, signals: ['SIGKILL'] }]) {
      expect((await rejection(serve(app, options))).code).to.equal('INVALID_CONFIG');
    }
    expect((await rejection(serve(app, { port: 0, signal: true }))).suggestions).to.deep.equal(['signals']);
  });
});

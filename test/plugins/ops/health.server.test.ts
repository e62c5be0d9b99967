import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { Service } from 'heddle';
import { persistence } from 'heddle/domain';
import { HealthCheck } from 'heddle/ops';
import { prismaAdapter, transactions } from 'heddle/transactions';
import { serve, web, type ServeOptions } from 'heddle/web';
import { start } from '../../support/apps.js';
import { warningsDuring } from '../../support/errors.js';

@Service
class Probe {
  isUp = true;

  @HealthCheck
  async check() {
    await sleep(20);
    if (!this.isUp) throw new Error('secret');
  }
}

describe('serve({ health: true })', () => {
  let close: () => Promise<void>;
  afterEach(() => close());

  async function served(options: Partial<ServeOptions> = {}) {
    const app = await start({ env: 'test', classes: [Probe], plugins: [web(), persistence()] });
    const server = await serve(app, { port: 0, health: true, ...options });
    close = () => server.close();
    const get = async (path: string) => {
      const response = await fetch(server.url + path);
      return `${response.status} ${await response.text()}`;
    };
    return { app, get };
  }
  const [UP, DOWN] = ['200 {"status":"up"}', '503 {"status":"down"}'];

  it('follows the checks within a second, tells no detail, and passes no hook', async () => {
    const { app, get } = await served({
      setup: (server) => server.addHook('onRequest', async (_request, reply) => reply.code(401).send('who?')),
    });
    app.get(Probe).isUp = false;
    expect(await Promise.all(['/livez', '/readyz', '/other'].map(get))).to.deep.equal([UP, DOWN, '401 who?']);
    app.get(Probe).isUp = true;
    await sleep(1010);
    expect(await get('/readyz?from=probe')).to.equal(UP);
  });

  it('is not ready with a Prisma source that does not join', async () => {
    const plugins = [web(), transactions({ source: 'prisma', adapter: prismaAdapter() })];
    const prisma = { $queryRawUnsafe: async () => [], $transaction: (work) => work(prisma) };
    const warnings = await warningsDuring(async () => {
      const server = await serve(await start({ beans: { prisma: { value: prisma } }, plugins }), {
        port: 0,
        health: true,
      });
      close = () => server.close();
      const statusOf = async (path: string) => (await fetch(server.url + path)).status;
      expect([await statusOf('/livez'), await statusOf('/readyz')]).to.deep.equal([200, 503]);
    });
    expect(warnings[0].summary).to.include('must be a joining Prisma client');
  });

  it('is not ready without its database', async () => {
    const { app, get } = await served();
    await app.get<{ destroy(): Promise<void> }>('dataSource').destroy();
    expect(await get('/readyz')).to.equal(DOWN);
  });

  it('is not ready from the moment that the app closes, whatever result it keeps', async () => {
    const { app, get } = await served();
    expect(await get('/readyz')).to.equal(UP);
    const closing = app.close();
    expect(await Promise.all(['/livez', '/readyz'].map(get))).to.deep.equal([UP, DOWN]);
    await closing;
  });

  it('is not ready while the server is closing', async () => {
    const { get } = await served({
      fastify: { return503OnClosing: false },
      setup: (server) => server.addHook('preClose', async () => void (answer = await get('/readyz'))),
    });
    let answer = await get('/readyz');
    await close();
    expect(answer).to.equal(DOWN);
  });

  it('tells a load balancer so during closeDelay, and serves the rest', async () => {
    const { get } = await served({
      closeDelay: 600,
      setup: (server) => void server.get('/other', async () => 'ok'),
    });
    expect(await get('/readyz')).to.equal(UP);
    const closing = close();
    await sleep(50);
    expect(await Promise.all(['/livez', '/readyz', '/other'].map(get))).to.deep.equal([UP, DOWN, '200 ok']);
    await closing;
    expect(await get('/livez').catch(() => 'refused')).to.equal('refused');
  });

  it('adds nothing unless asked', async () => {
    expect(await (await served({ health: false })).get('/livez')).to.match(/^404/);
  });
});

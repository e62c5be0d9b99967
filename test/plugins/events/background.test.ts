// A delivery starts with nothing of anyone's, and then gets what was stored with its event.
import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { context, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { expect } from 'chai';
import { events, On } from 'heddle/events';
import { jobs } from 'heddle/jobs';
import { idle } from 'heddle/testing';
import pg from 'pg';
import { start } from '../../support/apps.js';
import { bootFault, rejection, thrown } from '../../support/errors.js';
import { gate } from '../domain/databases.js';
import { decorated, onEachBoss, until } from '../jobs/queues.js';

class Paid {
  constructor(readonly by?: any) {}
}
class User {
  constructor(readonly id: string) {}
}

const supplied = { scope: 'request', supplied: true };
const beans = {
  tenant: { ...supplied, carried: true },
  user: { ...supplied, carried: true, type: User },
  session: supplied,
};
const logContext = new AsyncLocalStorage<string>();
let app;
let errors;
let seen;

/** All that the running code can learn of whose work it is. */
function whose() {
  const found = Object.keys(beans).flatMap((name) => {
    try {
      return [[name, app.get(name)]];
    } catch {
      return [];
    }
  });
  return { ...Object.fromEntries(found), ...(logContext.getStore() && { log: logContext.getStore() }) };
}

const publishAs = (tenant, more = {}) =>
  logContext.run(tenant, () =>
    app.inRequest(() => app.get('eventBus').publish(new Paid(tenant)), { tenant, session: tenant, ...more }),
  );

function withQueue(optionsOf?: (connection?) => Promise<object>) {
  beforeEach(() => ([errors, seen] = [[], []]));
  afterEach(() => logContext.disable());
  return async (hear, durable = {}, { connection = {}, options = {}, ...more } = {}) => {
    class MailService {
      send(event) {
        return hear(event);
      }
    }
    decorated(MailService, 'send', On(Paid, { durable: { delay: 0, ...durable } }));
    const onError = (error) => {
      errors.push({ error, in: whose() });
      logContext.enterWith('onError');
    };
    const queue = optionsOf ? [jobs({ ...(await optionsOf(connection)), onError, ...options })] : [];
    app = await start({
      classes: [MailService],
      beans,
      env: 'test',
      plugins: [events({ onError }), ...queue],
      ...more,
    });
  };
}

function deliveries(boot) {
  it("gets its publisher's carried beans and nothing else, in each attempt and after a redelivery", async () => {
    let isDown = true;
    const hear = ({ by }) => {
      seen.push([by, whose()]);
      logContext.enterWith(`left by ${by}`);
      if (isDown) throw new Error('down');
    };
    await boot(hear, { attempts: 2 });
    const bus = app.get('eventBus');
    await Promise.all([publishAs('a', { user: new User('ann') }), publishAs('b'), bus.publish(new Paid('nobody'))]);
    await until(async () => (await bus.deadLetters()).length === 3);
    isDown = false;
    for (const { id } of await bus.deadLetters()) await app.inRequest(() => bus.redeliver(id), { tenant: 'admin' });
    await idle(app);
    const given = { a: { tenant: 'a', user: new User('ann') }, b: { tenant: 'b' }, nobody: {} };
    expect(seen).to.have.deep.members(Object.entries(given).flatMap((entry) => [entry, entry, entry]));
    expect(seen.find(([by]) => by === 'a')[1].user).to.be.instanceOf(User);
    expect(errors.map((each) => each.in)).to.deep.equal([{}, {}, {}, {}, {}, {}]);
  });

  it('hands the carried beans on to an event that the listener publishes', async () => {
    await boot(({ by }) => (by ? app.get('eventBus').publish(new Paid()) : seen.push(whose())));
    await publishAs('a');
    await idle(app);
    expect(seen).to.deep.equal([{ tenant: 'a' }]);
  });

  it('names the option when a bean was not supplied', async () => {
    await boot(() => seen.push(...['session', 'user'].map((name) => thrown(() => app.get(name)))));
    await publishAs('a');
    await idle(app);
    expect(seen.map(({ code }) => code)).to.deep.equal(['NOT_SUPPLIED', 'NOT_SUPPLIED']);
    expect(seen[0].message).to.include('give that bean the option "carried: true"');
    expect(seen[1].message).to.include('stored without it');
  });

  for (const concurrency of [undefined, 4]) {
    it(`delivers ${concurrency ?? 1} at once, and lets no slow one hold up the others`, async () => {
      const gates = Array.from({ length: 9 }, gate);
      let [running, most] = [0, 0];
      const hear = async ({ by }) => {
        most = Math.max(most, ++running);
        await gates[seen.push([by, whose().tenant]) - 1].opened;
        running--;
      };
      await boot(hear, { concurrency });
      for (const index of gates.keys()) await publishAs(`t${index}`);
      await until(() => running === (concurrency ?? 1));
      for (const { open } of gates.slice(concurrency ? 1 : 0)) open();
      await until(() => seen.length === 9);
      gates[0].open();
      await idle(app);
      expect(most).to.equal(concurrency ?? 1);
      expect(seen).to.have.deep.members(gates.map((_, index) => [`t${index}`, `t${index}`]));
    });
  }

  it('delivers a dead letter once, however many ask at once', async () => {
    await boot(() => seen.push('try') === 1 && Promise.reject(Object.create(null)), { attempts: 1 });
    const bus = app.get('eventBus');
    await publishAs('a');
    await idle(app);
    const [{ id }] = await bus.deadLetters();
    const outcomes = await Promise.all([1, 2, 3, 4].map(() => bus.redeliver(id)));
    await idle(app);
    expect([outcomes.filter(Boolean), seen, await bus.deadLetters()]).to.deep.equal([[true], ['try', 'try'], []]);
  });

  it("has a trace of its own for each attempt, with a link to the publisher's span", async () => {
    const exporter = new InMemorySpanExporter();
    context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
    trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }));
    try {
      await boot(() => seen.push(trace.getActiveSpan()) === 1 && Promise.reject(new Error('down')));
      const publisher = await trace.getTracer('test').startActiveSpan('pay', (span) => publishAs('a').then(() => span));
      await until(() => seen.length === 2);
      await idle(app);
      const { traceId, spanId } = publisher.spanContext();
      for (const span of seen) {
        expect(span).to.include({ name: 'process mailService.send', kind: SpanKind.CONSUMER, ended: true });
        expect([span.parentSpanContext, span.links.length]).to.deep.equal([undefined, 1]);
        expect(span.links[0].context).to.include({ traceId, spanId });
      }
      expect(seen.map(({ status }) => status.code)).to.deep.equal([SpanStatusCode.ERROR, SpanStatusCode.UNSET]);
    } finally {
      context.disable();
      trace.disable();
    }
  });
}

describe('the events that wait in memory for their turn', () => {
  const boot = withQueue();

  it('are all begun before close() gives up', async () => {
    const all = gate();
    const hear = ({ by }) => (seen.push(by) === 3 ? all.open() : all.opened);
    await boot(hear, {}, { plugins: [events({ closeTimeout: 400 })] });
    for (const tenant of 'abc') await publishAs(tenant);
    await app.close();
    expect(seen).to.deep.equal(['a', 'b', 'c']);
  });
});

describe('a delivery from memory', () => {
  const boot = withQueue();
  deliveries(boot);

  it('is as clean while the app drains', async () => {
    await boot(() => seen.push(whose()), {}, { timeouts: { drain: 1000 } });
    const late = () => sleep(10).then(() => publishAs('a'));
    await Promise.all([app.inRequest(late), app.close()]);
    expect(seen).to.deep.equal([{ tenant: 'a' }]);
  });

  it('refuses a carried value that cannot be stored, and options that make no sense', async () => {
    await boot(() => {});
    const error = await rejection(publishAs('a', { tenant: { url: new URL('https://example.com') } }));
    expect([error.code, app.explain('tenant').carried]).to.deep.equal(['EVENT_NOT_STORABLE', true]);
    expect(error.message).to.include('the carried bean tenant.url');
    for (const tenant of [
      { value: 1, carried: true },
      { ...supplied, carried: 'yes' },
    ]) {
      expect((await bootFault({ beans: { tenant } })).message).to.include('carried');
    }
    expect(thrown(() => On(Paid, { durable: { concurrency: 0 } })).code).to.equal('INVALID_CONFIG');
  });
});

onEachBoss('a delivery from PostgreSQL', (database, optionsOf) => {
  const boot = withQueue(optionsOf);
  deliveries(boot);

  it("sends the queue's SQL in nobody's context", async () => {
    const pool = new pg.Pool({ connectionString: database.url });
    const executeSql = (text, values) => (seen.push(logContext.getStore()), pool.query(text, values));
    try {
      const hear = () => (logContext.enterWith('listener'), Promise.reject(new Error('down')));
      await logContext.run('boot', () => boot(hear, { attempts: 2 }, { connection: { db: { executeSql } } }));
      await publishAs('a');
      await until(() => errors.length === 2);
      await app.close();
      expect(new Set(seen)).to.deep.equal(new Set([undefined]));
    } finally {
      await pool.end();
    }
  });

  it('leaves out a stored bean that this version does not carry', async () => {
    await boot(() => {}, {}, { options: { enabled: false } });
    await publishAs('a', { user: new User('ann') });
    await boot(() => seen.push(whose()), {}, { beans: { tenant: beans.tenant } });
    await idle(app);
    expect([seen, errors]).to.deep.equal([[{ tenant: 'a' }], []]);
  });
});

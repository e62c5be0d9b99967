import { setTimeout as sleep } from 'node:timers/promises';
import { context, metrics, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { expect } from 'chai';
import { inspectApp, Service, type AppConfig } from 'heddle';
import { aspects, Cacheable, CircuitBreaker, ConcurrencyLimit, Retryable, Traced } from 'heddle/aspects';
import { persistence } from 'heddle/domain';
import { EventBus, events, On } from 'heddle/events';
import { JobRunner, jobs, Scheduled } from 'heddle/jobs';
import { HealthCheck, Ops, ops } from 'heddle/ops';
import { idle } from 'heddle/testing';
import { start } from '../../support/apps.js';
import { bootFault, rejection, warningsDuring } from '../../support/errors.js';
import { recorded } from '../../support/logs.js';

class Paid {}

class Reader extends MetricReader {
  async onShutdown() {}
  async onForceFlush() {}
}

@Service
class PayService {
  @Traced
  @Retryable({ attempts: 3, delay: 0 })
  @CircuitBreaker({ name: 'bank', minimumCalls: 2 })
  async charge() {
    throw new RangeError('declined');
  }

  @Cacheable({ name: 'rates' })
  rate() {
    return 1;
  }

  @On(Paid, { durable: { attempts: 1 } })
  book() {
    throw new Error('no ledger');
  }
}

const payments = (config: AppConfig) =>
  start({ classes: [PayService], plugins: [aspects(), events(), ops()], ...config });

describe('the app option "logger"', () => {
  it("keeps two apps' reports apart, and yields to a plugin's onError", async () => {
    const [first, second, errors] = [recorded(), recorded(), [] as string[]];
    const plugins = [aspects(), events({ onError: ({ code }) => errors.push(code) })];
    for (const app of [await payments({ logger: first.logger }), await payments({ logger: second.logger, plugins })]) {
      await app.get(EventBus).publish(new Paid());
      await idle(app);
    }
    expect(first.lines.map(({ code }) => code)).to.deep.equal(['LISTENER_FAILED']);
    expect(first.lines[0]!.err!.message).to.include('no ledger');
    expect([second.lines, errors]).to.deep.equal([[], ['LISTENER_FAILED']]);
  });

  it('loses no report if it throws or rejects', async () => {
    for (const error of [() => expect.fail(), async () => expect.fail()]) {
      const app = await payments({ logger: { info: error, warn: error, error } });
      const warnings = await warningsDuring(() =>
        app
          .get(EventBus)
          .publish(new Paid())
          .then(() => idle(app)),
      );
      expect(warnings.map(({ code }) => code)).to.deep.equal(['LISTENER_FAILED']);
      expect((await rejection(app.get(PayService).charge())).code).to.equal('CIRCUIT_OPEN');
    }
  });

  it('is checked, and an inspection writes nothing to it', async () => {
    expect((await bootFault({ logger: { log() {} } })).message).to.include('info, warn and error');
    const { lines, logger } = recorded();
    const { warnings } = await inspectApp({ env: 'production', logger, plugins: [persistence(), ops()] });
    expect([warnings.map(({ code }) => code), lines]).to.deep.equal([['NO_DATABASE_URL'], []]);
  });
});

describe('OpenTelemetry in a running app', () => {
  afterEach(() => [trace, metrics, context].forEach((api) => api.disable()));

  it('gets retries and changes of a circuit as span events, and so does the logger', async () => {
    const exporter = new InMemorySpanExporter();
    trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }));
    context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
    const { lines, logger } = recorded();
    const app = await payments({ logger });
    await rejection(app.get(PayService).charge());
    app.get(Ops).resetCircuit('bank');
    const [retry, opened] = exporter.getFinishedSpans()[0]!.events;
    expect([retry!.name, opened!.name]).to.deep.equal(['heddle.retry', 'heddle.circuit']);
    expect(retry!.attributes).to.include({ 'heddle.attempt': 1, 'error.type': 'RangeError' });
    expect(opened!.attributes).to.include({ 'heddle.circuit': 'bank', 'heddle.state': 'open' });
    expect(lines.map(({ msg }) => msg)).to.deep.equal([
      'Attempt 1 of PayService.charge failed, so it is retried in 0 ms.',
      'The circuit of "bank" is open.',
      'Attempt 2 of PayService.charge failed, so it is retried in 0 ms.',
      'The circuit of "bank" is closed.',
    ]);
  });

  it('gets the checks, limits and jobs as metrics', async () => {
    @Service
    class Mail {
      @HealthCheck({ name: 'smtp' })
      ping() {
        return false;
      }
      @ConcurrencyLimit({ limit: 1, queue: 2 })
      async send(until: Promise<unknown>) {
        await until;
      }
      @Scheduled({ every: 3_600_000 })
      sweep() {
        throw new Error('no');
      }
    }
    const reader = new Reader();
    metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));
    const plugins = [aspects(), jobs({ enabled: true }), ops()];
    const app = await start({ classes: [Mail], plugins, logger: recorded().logger });
    await rejection(app.get(JobRunner).run('mail.sweep'));
    let end!: (value?: unknown) => void;
    const until = new Promise((resolve) => (end = resolve));
    const calls = Promise.allSettled([1, 2, 3, 4, 5, 6].map(() => app.get(Mail).send(until)));
    const { resourceMetrics } = await reader.collect();
    end();
    await calls;
    const values = Object.fromEntries(
      resourceMetrics.scopeMetrics[0]!.metrics.map(({ descriptor, dataPoints }) => [
        descriptor.name,
        dataPoints[0]?.value,
      ]),
    );
    expect(values).to.include({
      'heddle.health.up': 0,
      'heddle.limit.running': 1,
      'heddle.limit.queued': 2,
      'heddle.limit.refused': 3,
      'heddle.job.running': 0,
      'heddle.job.failed': 1,
    });
    expect(values['heddle.job.last_run']).to.be.closeTo(Date.now() / 1000, 60);
    expect(values['heddle.job.next_run']).to.be.within(Date.now() / 1000 - 60, Date.now() / 1000 + 3600);
  });

  for (const isLate of [false, true]) {
    it(`gets the figures as metrics, from an SDK that starts ${isLate ? 'after' : 'before'} the app`, async () => {
      const reader = new Reader();
      const startSdk = () => metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));
      if (!isLate) startSdk();
      const app = await payments({ logger: recorded().logger });
      if (isLate) await sleep(1050, startSdk());
      const pay = app.get(PayService);
      await Promise.all([
        rejection(pay.charge()),
        pay.rate(),
        pay.rate(),
        pay.rate(),
        app.get(EventBus).publish(new Paid()),
      ]);
      await idle(app);
      const { resourceMetrics, errors } = await reader.collect();
      const points = resourceMetrics.scopeMetrics[0]!.metrics.flatMap(({ descriptor, dataPoints }) =>
        dataPoints.map(({ attributes, value }) => [descriptor.name, ...Object.values(attributes), value].join(' ')),
      );
      expect(errors).to.deep.equal([]);
      expect(points).to.include.members([
        'heddle.circuit.state bank open 1',
        'heddle.circuit.state bank closed 0',
        'heddle.cache.hits rates 2',
        'heddle.cache.misses rates 1',
        'heddle.cache.size rates 1',
        'heddle.dead_letters 1',
      ]);
    });
  }
});

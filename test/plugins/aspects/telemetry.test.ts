import { Readable } from 'node:stream';
import { format } from 'node:util';
import { runInNewContext } from 'node:vm';
import { context, metrics, SpanStatusCode, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { expect } from 'chai';
import { Service } from 'heddle';
import { Logged, Traced } from 'heddle/aspects';
import { pino } from 'pino';
import sinon from 'sinon';
import { rejection } from '../../support/errors.js';
import { beanOf, serviceWith, turn } from './support.js';

describe('@Traced, with the real SDK', () => {
  class Reader extends MetricReader {
    async onShutdown() {}
    async onForceFlush() {}
  }

  @Service
  class OrderService {
    async place(secret) {
      await turn();
      this.price(secret);
      throw new Error('sold out');
    }
    price(_secret) {
      return 5;
    }
  }

  function startSdk() {
    const [exporter, reader] = [new InMemorySpanExporter(), new Reader()];
    context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
    trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }));
    metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));
    return { spans: () => exporter.getFinishedSpans(), reader };
  }
  afterEach(() => [context, trace, metrics].forEach((api) => api.disable()));

  const everyService = { annotate: [{ on: '@within(Service)', with: [Traced()] }] };

  it('traces every service from one annotate line, with nested spans that end when their promises settle', async () => {
    const [{ spans }, orders] = [startSdk(), await beanOf(OrderService, {}, everyService)];
    await rejection(orders.place('secret'));
    const [inner, outer] = spans();
    expect([inner.name, outer.name]).to.deep.equal(['OrderService.price', 'OrderService.place']);
    expect(inner.parentSpanContext.spanId).to.equal(outer.spanContext().spanId);
    expect([inner.status.code, outer.status.code]).to.deep.equal([SpanStatusCode.UNSET, SpanStatusCode.ERROR]);
    expect(outer.events[0].attributes['exception.message']).to.equal('sold out');
    expect(outer.attributes).to.deep.equal({
      'heddle.bean': 'orderService',
      'heddle.method': 'place',
      'error.type': 'Error',
    });
  });

  it('names the type of whatever was thrown', async () => {
    class SoldOut extends Error {}
    const [{ spans }, work] = [startSdk(), await beanOf(serviceWith([Traced()], (error) => Promise.reject(error)))];
    const errors = [new SoldOut(), runInNewContext('new RangeError()'), AbortSignal.abort().reason, 'text', null];
    for (const error of errors) await rejection(work.run(error));
    const types = spans().map(({ attributes }) => attributes['error.type']);
    expect(types).to.deep.equal(['SoldOut', 'RangeError', 'AbortError', '_OTHER', '_OTHER']);
  });

  it("spans a generator's iteration, and is the parent of what its steps call", async () => {
    @Service
    class FeedService {
      async *items() {
        yield 0;
        await turn();
        yield this.item();
        throw new RangeError('down');
      }
      item() {}
    }
    const [{ spans }, feed] = [startSdk(), await beanOf(FeedService, {}, everyService)];
    await rejection(Readable.from(feed.items()).toArray());
    const [inner, outer] = spans();
    expect(inner.parentSpanContext.spanId).to.equal(outer.spanContext().spanId);
    expect(outer.attributes['error.type']).to.equal('RangeError');
    await feed.items().return();
    expect(
      spans()
        .map(({ status }) => status.code)
        .slice(2),
    ).to.deep.equal([SpanStatusCode.UNSET]);
  });

  it('measures durations by bean, method and outcome, also for an SDK that starts after the first call', async () => {
    const orders = await beanOf(OrderService, {}, everyService);
    expect(orders.price()).to.equal(5);
    const { reader } = startSdk();
    await rejection(orders.place());
    const [{ descriptor, dataPoints }] = (await reader.collect()).resourceMetrics.scopeMetrics[0].metrics;
    expect(descriptor).to.include({ name: 'heddle.method.duration', unit: 's' });
    expect(dataPoints.map(({ attributes, value }) => [...Object.values(attributes), value.count])).to.deep.equal([
      ['orderService', 'price', 'success', 1],
      ['orderService', 'place', 'error', 1],
    ]);
  });

  it('records arguments when asked', async () => {
    const { spans } = startSdk();
    (await beanOf(serviceWith([Traced({ name: 'work', args: true })], () => {}))).run(1, { a: 'b' });
    expect([spans()[0].name, spans()[0].attributes['heddle.args']]).to.deep.equal(['work', ['1', "{ a: 'b' }"]]);
  });
});

describe('@Logged, with pino', () => {
  async function linesOf(options, body) {
    const lines = [];
    const logger = pino(
      { level: 'debug', base: null, timestamp: false },
      { write: (line) => lines.push(JSON.parse(line)) },
    );
    const work = await beanOf(serviceWith([Logged(options)], body), { logger });
    await (async () => work.run('secret'))().catch(() => {});
    return lines;
  }

  it('writes one line for a call, without its arguments or result', async () => {
    const [{ durationMs, ...line }, ...more] = await linesOf(undefined, (text) => text);
    const msg = 'WorkService.run returned';
    expect(line).to.deep.equal({ level: 30, bean: 'workService', method: 'run', outcome: 'success', msg });
    expect([typeof durationMs, more]).to.deep.equal(['number', []]);
  });

  it('writes them when asked, at the level asked for', async () => {
    const [line] = await linesOf({ level: 'debug', args: true, result: true }, async (text) => text.length);
    expect(line).to.deep.include({ level: 20, args: ['secret'], result: 6 });
  });

  it('writes a failure as an error', async () => {
    const [line] = await linesOf(undefined, async () => expect.fail('no'));
    expect([line.level, line.outcome, line.err.message]).to.deep.equal([50, 'error', 'no']);
  });

  it('takes its logger from a bean, even one that is logged itself', async () => {
    @Logged
    class Log {
      lines = [];
      info(_fields, message) {
        this.lines.push(message);
      }
    }
    const work = await beanOf(
      serviceWith([Logged()], () => 1),
      { logger: 'log' },
      { beans: { log: { class: Log } } },
    );
    expect([work.run(), work.heddleApp.get('log').lines]).to.deep.equal([1, ['WorkService.run returned']]);
  });
});

describe('@Logged, with the console', () => {
  afterEach(() => sinon.restore());

  it('writes the message before the fields, and no stack at the level trace', async () => {
    const work = await beanOf(serviceWith([Logged({ level: 'trace' })], () => {}));
    const debug = sinon.stub(console, 'debug');
    work.run();
    expect(format(...debug.firstCall.args)).to.match(/^WorkService\.run returned {\s+bean: 'workService'/);
  });
});

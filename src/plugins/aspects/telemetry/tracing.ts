import { inspect, types } from 'node:util';
import type { Histogram, MeterProvider, Span } from '@opentelemetry/api';
import { HeddleError, type JoinPoint } from '../../../index.js';
import type { OpenTelemetry } from '../../shared/open-telemetry.js';
import { Traced } from '../annotations.js';
import { observe } from '../observe.js';

/** In seconds. The SDK's own are meant for milliseconds. */
const BUCKETS = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];

export function loadOpenTelemetry(): OpenTelemetry {
  try {
    return require('@opentelemetry/api') as OpenTelemetry;
  } catch (cause) {
    const hint = 'Run "npm install @opentelemetry/api".';
    throw new HeddleError('LIBRARY_MISSING', '@Traced needs @opentelemetry/api.', { hint, cause });
  }
}

export class TracedAspect {
  #api: OpenTelemetry | undefined;
  readonly #histograms = new WeakMap<MeterProvider, Histogram>();

  trace(call: JoinPoint): unknown {
    const api = (this.#api ??= loadOpenTelemetry());
    const { name = call.signature, args = false } = call.annotation(Traced) ?? {};
    const { beanName, methodName } = call;
    const attributes = { 'heddle.bean': beanName, 'heddle.method': methodName };
    const started = performance.now();
    const end = (span: Span, outcome: 'success' | 'error'): void => {
      span.end();
      // A spread that adds a key is slow.
      const labels = { 'heddle.bean': beanName, 'heddle.method': methodName, 'heddle.outcome': outcome };
      this.#durations(api).record((performance.now() - started) / 1000, labels);
    };
    return api.trace.getTracer('heddle').startActiveSpan(name, { attributes }, (span) => {
      if (args && span.isRecording()) span.setAttribute('heddle.args', call.args.map(describe));
      const fail = (error: unknown): void => {
        span.recordException(types.isNativeError(error) ? error : describe(error));
        span.setAttribute('error.type', typeOf(error));
        span.setStatus({ code: api.SpanStatusCode.ERROR });
        end(span, 'error');
      };
      const context = api.context.active();
      const resume = (step: () => unknown) => api.context.with(context, step);
      return observe(call, { onReturn: () => end(span, 'success'), onThrow: fail, resume });
    });
  }

  /** Unlike a tracer, an instrument that is made before the SDK starts never records. So each provider has its own. */
  #durations({ metrics }: OpenTelemetry): Histogram {
    const provider = metrics.getMeterProvider();
    let histogram = this.#histograms.get(provider);
    if (!histogram) {
      const options = { unit: 's', advice: { explicitBucketBoundaries: BUCKETS } };
      histogram = provider.getMeter('heddle').createHistogram('heddle.method.duration', options);
      this.#histograms.set(provider, histogram);
    }
    return histogram;
  }
}

/** `_OTHER` is OpenTelemetry's word for an unknown type. A subclass that sets no name inherits "Error". */
export function typeOf(error: unknown): string {
  if (!types.isNativeError(error) && !(error instanceof Error) && !(error instanceof DOMException)) return '_OTHER';
  return (error.name === 'Error' && error.constructor.name) || error.name;
}

function describe(value: unknown): string {
  return inspect(value, { depth: 2, breakLength: Infinity, maxArrayLength: 20, maxStringLength: 200 });
}

// Ties a delivery to its publisher's trace. That is a link and no parent, since it may come days later, and many times.
import { isInstance } from '../../support/values.js';
import { messageOf } from '../shared/background.js';
import type { StoredEvent, StoredSpan } from '../shared/durable-queue.js';
import { openTelemetry } from '../shared/open-telemetry.js';

export function currentSpan(): StoredSpan | undefined {
  const api = openTelemetry();
  const span = api?.trace.getSpanContext(api.context.active());
  if (!span || !api!.isSpanContextValid(span)) return undefined;
  const { traceId, spanId, traceFlags, traceState } = span;
  return { traceId, spanId, traceFlags, traceState: traceState?.serialize() };
}

/** Runs `work` in a new trace that links to the publisher's span, if there was one. */
export function inLinkedSpan({ listener, trace }: StoredEvent, work: () => Promise<void>): Promise<void> {
  const api = trace && openTelemetry();
  if (!api) return work();
  const context = { ...trace, traceState: api.createTraceState(trace.traceState), isRemote: true };
  const options = { kind: api.SpanKind.CONSUMER, root: true, links: [{ context }] };
  return api.trace.getTracer('heddle').startActiveSpan(`process ${listener}`, options, async (span) => {
    try {
      await work();
    } catch (error) {
      span.recordException(isInstance(error, Error) ? error : messageOf(error));
      span.setStatus({ code: api.SpanStatusCode.ERROR });
      throw error;
    } finally {
      span.end();
    }
  });
}

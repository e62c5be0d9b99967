// A retry, or a change of a circuit: an event on the active span, and a line in the app's log.
import type { App } from '../../../index.js';
import { log } from '../../../support/reports.js';
import { openTelemetry } from '../../shared/open-telemetry.js';
import { typeOf } from './tracing.js';

interface Incident {
  readonly event: 'heddle.retry' | 'heddle.circuit';
  readonly level: 'info' | 'warn';
  readonly message: string;
  readonly fields: Readonly<Record<string, string | number>>;
  readonly failure?: { readonly error: unknown } | undefined;
}

/** It never throws, so that a call's outcome does not depend on its telemetry. */
export function noteIncident(app: App, { event, level, message, fields, failure }: Incident): void {
  log(app, level, { ...fields, ...(failure && { err: failure.error }) }, message);
  try {
    const span = openTelemetry()?.trace.getActiveSpan();
    if (!span?.isRecording()) return;
    const attributes = Object.fromEntries(Object.entries(fields).map(([key, value]) => [`heddle.${key}`, value]));
    span.addEvent(event, { ...attributes, ...(failure && { 'error.type': typeOf(failure.error) }) });
  } catch {
    // An error's `name` may be a getter that throws.
  }
}

export type OpenTelemetry = typeof import('@opentelemetry/api');

let loaded: OpenTelemetry | null | undefined;

/** An app that does not have the package has no traces or metrics. */
export function openTelemetry(): OpenTelemetry | null {
  try {
    return loaded === undefined ? (loaded = require('@opentelemetry/api') as OpenTelemetry) : loaded;
  } catch {
    return (loaded = null);
  }
}

import { pino } from 'pino';

export const logger = pino({ level: process.env.LOG_LEVEL ?? 'info' });

/** Sends traces to a collector, if one is named. The SDK reads the other OTEL_ variables itself. */
export async function exportTraces() {
  if (!process.env.OTEL_EXPORTER_OTLP_ENDPOINT) return undefined;
  const { NodeSDK } = await import('@opentelemetry/sdk-node');
  const sdk = new NodeSDK({ serviceName: 'billing' });
  sdk.start();
  return () => sdk.shutdown();
}

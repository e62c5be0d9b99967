import { executionAsyncResource } from 'node:async_hooks';

// Node's ticks become slow for good if a full collection finds none alive. Heddle prevents that for itself, in
// tick-shape.ts. Here every contestant gets the same help, so that luck with the collector decides nothing.
process.nextTick(() => (globalThis.keptTick = executionAsyncResource()));

export type { Double } from './doubles.js';
export { failEach, type FailedRun } from './fail-each.js';
export { idle } from './idle.js';
export { isolate, type Isolation } from './isolate.js';
export { record, type RecordedCall, type Recording } from './record.js';
export { slice } from './slice.js';
export { withStubs } from './stubs.js';
export { unit, type Unit, type UnitOptions } from './unit.js';

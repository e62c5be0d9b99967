export { HealthCheck, type HealthCheckOptions } from '../shared/health-check.js';
export { Ops } from './ops-bean.js';
export type { OpsOptions } from './options.js';
export { ops } from './plugin.js';
export type { OpsStatus } from './status.js';

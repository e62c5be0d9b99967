export { Ops } from './ops-bean.js';
export type { OpsOptions } from './options.js';
export { ops } from './plugin.js';

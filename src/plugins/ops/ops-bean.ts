import type { OpsOptions } from './options.js';

/** The bean `ops`: what `heddle status` shows and does, for code. */
export class Ops {
  /** @internal */
  declare readonly options: OpsOptions;
}

import type { Plugin } from '../../index.js';
import { addPublicBean } from '../shared/public-bean.js';
import { Ops } from './ops-bean.js';
import { checkOpsOptions, type OpsOptions } from './options.js';

/** Lets an operator see inside the running app. */
export function ops(options: OpsOptions = {}): Plugin {
  checkOpsOptions(options);
  const name = options.bean ?? 'ops';
  return {
    name: 'ops',
    define: [(definitions) => addPublicBean(definitions, name, { class: Ops, properties: { options } }, 'ops()')],
  };
}

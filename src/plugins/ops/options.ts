import { checkOptions, type OptionRule } from '../../index.js';
import { BEAN_NAME, BOOLEAN, TEXT } from '../../internal.js';

export interface OpsOptions {
  /** The path of a Unix socket for `heddle status`, `top` and `trace`. Without it, nothing listens. */
  readonly socket?: string | undefined;
  /** Whether the commands may show values and errors' messages. By default they show only shapes and classes. */
  readonly values?: boolean | undefined;
  /** Another name for the bean `ops`. */
  readonly bean?: string;
}

const RULES: Record<keyof OpsOptions, OptionRule> = { socket: TEXT, values: BOOLEAN, bean: BEAN_NAME };

export function checkOpsOptions(options: OpsOptions): void {
  checkOptions(options, RULES, 'ops()');
}

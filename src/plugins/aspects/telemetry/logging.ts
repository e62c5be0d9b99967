import type { App, JoinPoint } from '../../../index.js';
import { Logged } from '../annotations.js';
import { observe } from '../observe.js';
import type { AspectsOptions } from '../types.js';
import { logOf, type Log } from './logger.js';

export class LoggedAspect {
  readonly #log: Log;

  constructor(app: App, options: AspectsOptions) {
    this.#log = logOf(app, options);
  }

  log(call: JoinPoint): unknown {
    const { level = 'info', args = false, result: withResult = false } = call.annotation(Logged) ?? {};
    const started = performance.now();
    const fields = (outcome: 'success' | 'error'): object => ({
      bean: call.beanName,
      method: call.methodName,
      outcome,
      durationMs: performance.now() - started,
      ...(args && { args: call.args }),
    });
    return observe(call, {
      onReturn: (result) =>
        this.#log(level, { ...fields('success'), ...(withResult && { result }) }, `${call.signature} returned`),
      onThrow: (err) => this.#log('error', { ...fields('error'), err }, `${call.signature} failed`),
    });
  }
}

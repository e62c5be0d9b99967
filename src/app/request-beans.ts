import type { RequestBeans } from '../container/request-beans.js';
import type { App } from './types.js';

export type { ActiveRequest, RequestBean, RequestBeans } from '../container/request-beans.js';

/** A shared symbol, since a plugin may come from another copy of Heddle than the app. */
export const REQUEST_BEANS = Symbol.for('heddle.requestBeans');

export function requestBeansOf(app: App): RequestBeans {
  return Reflect.get(app, REQUEST_BEANS) as RequestBeans;
}

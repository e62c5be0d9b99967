// The carried beans of a publisher's request, on their way to a durable listener's.
import type { App } from '../../index.js';
import { requestBeansOf } from '../../internal.js';
import type { StoredBean } from '../shared/durable-queue.js';
import { decodeInstance, decodeValue, encodeInstance, encodeValue } from '../shared/encoding.js';

const carriedBeans = (app: App) => requestBeansOf(app).carried();

/** What the caller's request was given. */
export function storeCarried(app: App): StoredBean[] | undefined {
  const stored = carriedBeans(app).flatMap(({ name, type, value }): StoredBean[] => {
    if (value === undefined) return [];
    const path = `the carried bean ${name}`;
    const isOfType = type && value !== null && Object.getPrototypeOf(value) === type.prototype;
    return [{ name, ...(isOfType ? encodeInstance(value, path) : { value: encodeValue(value, path) }) }];
  });
  return stored.length > 0 ? stored : undefined;
}

/** Another version may have stored beans that this app does not carry. Those are left out. */
export function restoreCarried(app: App, stored: readonly StoredBean[] | undefined): Record<string, unknown> {
  const entries = (stored ? carriedBeans(app) : []).flatMap(({ name, type = Object }) => {
    const bean = stored!.find((each) => each.name === name);
    return bean ? [[name, 'value' in bean ? decodeValue(bean.value) : decodeInstance(type.prototype, bean)]] : [];
  });
  return Object.fromEntries(entries);
}

export function howToCarry(app: App, bean: string): string {
  return carriedBeans(app).some(({ name }) => name === bean)
    ? `It has "carried: true", but this event was stored without it. Publish in a request that has it, or open one in the listener: app.inRequest(fn, { ${bean} }).`
    : `A durable listener has a request of its own. To pass the publisher's "${bean}" on, give that bean the option "carried: true".`;
}

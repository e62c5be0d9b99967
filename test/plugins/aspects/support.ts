import FakeTimers from '@sinonjs/fake-timers';
import { Domain } from 'heddle';
import { aspects } from 'heddle/aspects';
import { Entity, Field, persistence } from 'heddle/domain';
import { start } from '../../support/apps.js';

@Domain
export class Row extends Entity {
  @Field({ type: String }) text;
}

export const addRow = (text) => Row.build({ text }).save({ failOnError: true });
export const rows = async () => (await Row.list({ sort: 'id' })).map(({ text }) => text);

/** Boots one class beside the plugin, and gives its bean. */
export async function beanOf(type, options = {}, config = {}) {
  return (await start({ classes: [type], plugins: [aspects(options)], ...config })).get<any>(type);
}

/** The same, with the domain class `Row` in a database. */
export function storedBeanOf(type, options = {}) {
  return beanOf(type, {}, { env: 'test', classes: [type, Row], plugins: [persistence(), aspects(options)] });
}

/** A class whose method `run` is `body`, under these decorators. */
export function serviceWith(decorators, body) {
  class WorkService {
    heddleApp;
  }
  Object.defineProperty(WorkService.prototype, 'run', { value: body, writable: true, configurable: true });
  for (const decorator of decorators) decorator(WorkService.prototype, 'run');
  return WorkService;
}

let clock;
afterEach(() => {
  clock?.uninstall();
  clock = undefined;
});

/** Fakes timers and dates until the test ends. */
export function fakeClock() {
  return (clock = FakeTimers.install({ toFake: ['setTimeout', 'clearTimeout', 'Date'] }));
}

/** The result, or the error's code, or its message. */
export const outcomeOf = (promise) => promise.catch((error) => error.code ?? error.message);

export const never = () => new Promise(() => {});
export const turn = () => new Promise(setImmediate);

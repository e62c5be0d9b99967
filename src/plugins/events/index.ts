export type { EventsOptions } from './dispatcher.js';
export type { DeadLetter, Orphan } from './durable.js';
export { EventBus } from './event-bus.js';
export { On, type OnOptions } from './on.js';
export { events } from './plugin.js';

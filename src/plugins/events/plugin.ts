import { checkOptions, HeddleError, type App, type OptionRule, type Plugin } from '../../index.js';
import { about, BEAN_NAME, CLASSES, FUNCTION } from '../../internal.js';
import { TIMEOUT } from '../../support/timers.js';
import { QUEUE_BEAN } from '../shared/durable-queue.js';
import { addPublicBean } from '../shared/public-bean.js';
import { Dispatcher, heddleKnownListener, type EventsOptions } from './dispatcher.js';
import { durableName } from './durable.js';
import { EventBus } from './event-bus.js';
import { listenersOf } from './listeners.js';
import { EVENTS_BEAN } from './on.js';

const RULES: Record<keyof EventsOptions, OptionRule> = {
  bean: BEAN_NAME,
  eventClasses: CLASSES,
  onError: FUNCTION,
  closeTimeout: TIMEOUT,
};

/** Brings the bean `eventBus`, which calls the methods marked `@On`. */
export function events(options: EventsOptions = {}): Plugin {
  checkOptions(options, RULES, 'events()');
  const bus = { class: EventBus, inject: [EVENTS_BEAN] };
  return {
    name: 'events',
    beans: {
      [EVENTS_BEAN]: { class: Dispatcher, properties: { options } },
    },
    define: [(definitions) => addPublicBean(definitions, options.bean ?? 'eventBus', bus, 'events()')],
    pointcuts: { heddleKnownListener },
    bootstrap: [waitForLastListeners],
    verify: [checkDurableListeners],
    ready: [(app) => app.get<Dispatcher>(EVENTS_BEAN).ready()],
  };
}

/** A clean-up runs after the last jobs and requests have ended, which may have published without waiting. */
function waitForLastListeners(app: App): () => Promise<void> {
  const dispatcher = app.get<Dispatcher>(EVENTS_BEAN);
  return () => dispatcher.finish();
}

function checkDurableListeners(app: App): void {
  const durable = listenersOf(app).filter((listener) => listener.durable);
  const subjectOf = ({ bean, member }: (typeof durable)[number]) => ({ type: app.explain(bean).type, member });
  if (durable.length > 0 && app.env === 'production' && !app.has(QUEUE_BEAN)) {
    throw about(
      new HeddleError('NOT_DURABLE', 'In production, durable listeners need a database to store their events.', {
        details: durable.map(({ name }) => name),
        hint: 'Add the plugin jobs({ postgres }).',
      }),
      durable.map(subjectOf),
    );
  }
  const owners = new Map<string, string>();
  for (const listener of durable) {
    const name = durableName(listener);
    const owner = owners.get(name) ?? listener.name;
    owners.set(name, owner);
    if (owner === listener.name) continue;
    throw about(
      new HeddleError('INVALID_CONFIG', `${owner} and ${listener.name} share the durable name "${name}".`),
      subjectOf(listener),
    );
  }
}

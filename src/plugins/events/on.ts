// The annotation that makes a method a listener.
import { annotation, checkOptions, HeddleError, type Class, type OptionRule } from '../../index.js';
import { oneOf, TEXT, wholeNumber, needing, notAGuard } from '../../internal.js';
import { instanceOnly } from '../shared/instance-only.js';

const PHASES = ['now', 'beforeCommit', 'afterCommit', 'afterRollback'] as const;

export type Phase = (typeof PHASES)[number];

export interface DurableOptions {
  /** What its stored events are filed under; `bean.method` by default. Set it to rename either without losing them. */
  readonly name?: string;
  /** How often delivery is tried, the first time included; 5 by default. */
  readonly attempts?: number;
  /** The milliseconds before the second attempt, which then about double; 10,000 by default. */
  readonly delay?: number;
  /** How many of its events one process delivers at once; 1 by default. */
  readonly concurrency?: number;
}

export type OnOptions = {
  /** Lower comes first; 0 by default. */
  readonly order?: number;
} & (
  | { readonly phase?: Phase; readonly durable?: false }
  /** The event is stored with the publisher's transaction, and delivered at least once after its commit. */
  | { readonly phase?: 'afterCommit'; readonly durable: boolean | DurableOptions }
);

/** A legacy decorator on a static member gets the class in place of its prototype. */
type NoClass = object & { readonly prototype?: never };

/** Stands on a method, or a field with a function, that accepts every `Event`. */
export interface ListenerDecorator<Event> {
  (method: (event: Event) => unknown, context: ClassMethodDecoratorContext & { readonly static: false }): void;
  <This, Value extends (event: Event) => unknown>(
    field: undefined,
    context: ClassFieldDecoratorContext<This, Value>,
  ): void;
  <Method extends (event: Event) => unknown>(
    prototype: NoClass,
    name: string | symbol,
    descriptor: TypedPropertyDescriptor<Method>,
  ): void;
  <Name extends string | symbol>(prototype: Record<Name, (event: Event) => unknown> & NoClass, name: Name): void;
}

export interface Subscription {
  readonly type: Class<object>;
  readonly phase: Phase;
  readonly order: number;
  readonly durable: DurableOptions | undefined;
}

/** The plugin's own bean. Its advice meets the annotation, so that an app without the plugin does not boot. */
export const EVENTS_BEAN = 'heddle.events';
export const OnAnnotation = notAGuard(
  needing(
    'events() from heddle/events',
    annotation<Subscription>('heddle.On', { enforced: true, by: EVENTS_BEAN, bare: false }),
  ),
);

const RULES: Record<string, OptionRule> = {
  phase: oneOf(...PHASES),
  order: ['a number', Number.isFinite],
  durable: ['true, false or options', (value) => typeof value === 'boolean' || typeof value === 'object'],
};
const DURABLE_RULES: Record<string, OptionRule> = {
  name: TEXT,
  attempts: wholeNumber(1),
  concurrency: wholeNumber(1),
  // pg-boss counts in seconds, and a small number was most likely meant as such.
  delay: ['0, or a number of milliseconds from 1000', (value) => value === 0 || wholeNumber(1000)[1](value)],
};

/** Has the bean's method called for each published event of that class, or of a subclass. It needs `events()`. */
export function On<Event extends object>(type: Class<Event>, options: OnOptions = {}): ListenerDecorator<Event> {
  if (typeof type !== 'function' || !type.prototype) {
    throw new HeddleError('INVALID_DECORATOR', '@On takes the class of an event, as in @On(OrderPlaced).', {
      hint: 'If it has one, a circular import has left that class undefined: move it to a file of its own.',
    });
  }
  const where = `@On(${type.name})`;
  checkOptions(options, RULES, where);
  const durable = options.durable === true ? {} : options.durable === false ? undefined : options.durable;
  if (durable !== undefined) checkOptions(durable, DURABLE_RULES, `"durable" of ${where}`);
  const { phase = durable ? 'afterCommit' : 'now', order = 0 } = options;
  if (durable && phase !== 'afterCommit') {
    throw new HeddleError('INVALID_CONFIG', `${where} is durable, so it runs after the commit, and not in "${phase}".`);
  }
  return instanceOnly(where, OnAnnotation({ type, phase, order, durable })) as ListenerDecorator<Event>;
}

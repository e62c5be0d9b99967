import type { Class } from '../../meta/reflect/classes.js';
import type { AppConfig } from '../types.js';

export interface AloneOptions {
  /** Gives the settings, the class's own definition, and what is known of other beans. None of it is built. */
  readonly config?: AppConfig | undefined;
  /** Gives what to inject. For `undefined`, a field stays as it is. */
  readonly provide: (request: BeanRequest) => unknown;
  /** Runs once everything has been asked for. */
  readonly beforeInit?: () => void;
}

/** What one argument or field asks for. */
export interface BeanRequest {
  /** The bean's name, then its aliases. For a class that the config does not know, the name that it would have. */
  readonly names: readonly string[];
  /** Undefined for an argument. */
  readonly field: string | undefined;
  readonly type: Class | undefined;
  /** `by name` is for a field that is merely undefined, and so may not be meant for a bean at all. */
  readonly how: 'required' | 'optional' | 'by name';
  /** Whether the config defines the bean. */
  readonly defined: boolean;
  /** That of a `{ value }` bean. */
  readonly value?: unknown;
  /** For a list: its members in the config. */
  readonly members?: readonly BeanRequest[];
}

export interface Alone<T> {
  readonly bean: T;
  /** Runs the destroy hooks, once. */
  readonly close: () => Promise<void>;
}

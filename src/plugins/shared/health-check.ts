// The annotation that makes a method a health check. It is shared, since serve() runs the checks without ops() too.
import { annotation, checkOptions, type OptionRule } from '../../index.js';
import { TEXT } from '../../internal.js';
import { milliseconds } from '../../support/timers.js';
import { instanceOnly } from './instance-only.js';

export interface HealthCheckOptions {
  /** By default `bean.method`. A check named `database` or `queue` takes the place of Heddle's own. */
  readonly name?: string;
  /** After how many milliseconds it counts as failed; 2,000 by default. */
  readonly timeout?: number;
}

type Check = () => boolean | void | PromiseLike<boolean | void>;
/** A legacy decorator on a static member gets the class in place of its prototype. */
type NoClass = object & { readonly prototype?: never };

/** Stands on a method that needs no arguments. */
interface CheckDecorator {
  (method: Check, context: ClassMethodDecoratorContext & { readonly static: false }): void;
  <Method extends Check>(prototype: NoClass, name: string, descriptor: TypedPropertyDescriptor<Method>): void;
}

export const HealthCheckAnnotation = annotation<HealthCheckOptions | undefined>('heddle.HealthCheck');

const RULES: Record<keyof HealthCheckOptions, OptionRule> = { name: TEXT, timeout: milliseconds(1) };

export function checkHealthOptions(options: HealthCheckOptions | undefined, where: string): void {
  checkOptions(options ?? {}, RULES, where);
}

/** The app is not ready while this method of a bean throws, gives `false` or takes too long. */
export const HealthCheck = ((...args: unknown[]): unknown => {
  const decorator = (options?: HealthCheckOptions) => instanceOnly('@HealthCheck', HealthCheckAnnotation(options));
  if (args.length < 2 && typeof args[0] !== 'function') return decorator(args[0] as HealthCheckOptions | undefined);
  return (decorator() as (...args: unknown[]) => unknown)(...args);
}) as CheckDecorator & ((options?: HealthCheckOptions) => CheckDecorator);

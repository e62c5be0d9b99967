// The annotation that makes a method a job.
import { annotation, type App, type Beans } from '../../index.js';
import { needing, notAGuard } from '../../internal.js';
import { instanceOnly } from '../shared/instance-only.js';

type Supplied = Partial<Beans> & Readonly<Record<string, unknown>>;

/** The supplied beans of a job's request, or a function that gives them for each run. */
export type Supply = Supplied | ((app: App) => Supplied | PromiseLike<Supplied>);

/** Exactly one of `cron`, `every` and `pause`. Times are milliseconds. */
export type Schedule =
  | {
      /** Five fields, or six with seconds first; `-` for never; or the name of a setting that holds one of those. */
      readonly cron: string;
      /** Such as `Europe/Berlin`. By default that of the process. */
      readonly zone?: string;
      /** Runs once among all replicas. It needs `jobs({ postgres })`. */
      readonly exclusive?: boolean;
      readonly supply?: Supply;
      readonly every?: never;
      readonly pause?: never;
      readonly initialDelay?: never;
    }
  | (Interval & { /** From one run's start to the next one's. */ readonly every: number; readonly pause?: never })
  | (Interval & { /** From one run's end to the next one's start. */ readonly pause: number; readonly every?: never });

interface Interval {
  /** Before the first run; by default one interval. */
  readonly initialDelay?: number;
  readonly supply?: Supply;
  readonly cron?: never;
  readonly zone?: never;
  readonly exclusive?: never;
}

/** A legacy decorator on a static member gets the class in place of its prototype. */
type NoClass = object & { readonly prototype?: never };

/** Stands on a method, or a field with a function, that needs no arguments. */
export interface JobDecorator {
  (method: () => unknown, context: ClassMethodDecoratorContext & { readonly static: false }): void;
  <This, Value extends () => unknown>(field: undefined, context: ClassFieldDecoratorContext<This, Value>): void;
  <Method extends () => unknown>(prototype: NoClass, name: string, descriptor: TypedPropertyDescriptor<Method>): void;
  <Name extends string>(prototype: Record<Name, () => unknown> & NoClass, name: Name): void;
}

/** The plugin's own bean. Its advice meets the annotation, so that an app without the plugin does not boot. */
export const JOBS_BEAN = 'heddle.jobs';
export const ScheduledAnnotation = notAGuard(
  needing(
    'jobs() from heddle/jobs',
    annotation<Schedule>('heddle.Scheduled', { enforced: true, by: JOBS_BEAN, bare: false }),
  ),
);

/** Runs the bean's method on a schedule. It needs `jobs()`. */
export function Scheduled(...args: [schedule: Schedule]): JobDecorator {
  return instanceOnly('@Scheduled', ScheduledAnnotation(...args)) as JobDecorator;
}

// Learns the fields of classes without starting anything: no factory and no hook runs.
import { describeThrown } from '../../errors/describe.js';
import { HeddleError } from '../../errors/heddle-error.js';
import type { Bean, Link } from '../definition/bean.js';
import { parameterCount } from '../definition/constructors.js';
import { beanFailed, ungather } from '../errors.js';
import type { Instances } from './instantiator.js';

export interface DryRun {
  readonly instances: Map<Bean, object>;
  readonly faults: HeddleError[];
  readonly warnings: HeddleError[];
}

/** Constructs one of each bean's class, with stand-ins for the beans among its arguments. */
export function dryRun(beans: readonly Bean[], instances: Instances): DryRun {
  const run: DryRun = { instances: new Map(), faults: [], warnings: [] };
  for (const bean of beans) {
    const byInversify = bean.form === 'adopted' || bean.factory !== undefined;
    const args = byInversify ? Array.from({ length: parameterCount(bean.type!) }, standIn) : bean.args.map(argumentFor);
    let instance: object;
    try {
      instance = Reflect.construct(bean.type!, args);
    } catch (cause) {
      if (args.length === 0 && parameterCount(bean.type!) === 0)
        run.faults.push(beanFailed('The constructor', [bean.name], cause));
      else run.warnings.push(notInspected(bean, cause));
      continue;
    }
    run.instances.set(bean, instance);
    try {
      instances.admit(bean, instance);
    } catch (error) {
      run.faults.push(...ungather(beanFailed('The wiring', [bean.name], error)));
    }
  }
  return run;
}

function argumentFor({ bean, instance }: Link): unknown {
  if (!bean) return instance;
  // Plain data is safe to hand over; a client or a pool might connect.
  return bean.form === 'value' && bean.type === undefined ? bean.instance : standIn();
}

/** Answers every read and call with itself, so that a constructor which uses its arguments can still finish. */
function standIn(): object {
  const inert: object = new Proxy(function () {}, {
    get(target, name) {
      if (name === Symbol.toPrimitive) return () => '';
      if (name === Symbol.iterator) return () => [].values();
      return name === 'then' || name === 'prototype' || typeof name === 'symbol' ? Reflect.get(target, name) : inert;
    },
    set: () => true,
    apply: () => inert,
    construct: () => inert,
  });
  return inert;
}

function notInspected({ name }: Bean, cause: unknown): HeddleError {
  return new HeddleError('NOT_INSPECTED', `The fields of "${name}" were not checked.`, {
    path: [name],
    details: [`Its constructor, given stand-ins for its arguments, threw ${describeThrown(cause)}`],
    hint: 'Move that work into an init hook.',
    cause,
  });
}

// Learns the fields of classes without starting anything: no factory and no hook runs.
import { describeThrown } from '../../errors/describe.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { parameterCount } from '../definition/constructors.js';
import type { Definition } from '../definition/definition.js';
import { beanFailed, ungather } from '../errors.js';
import type { BeanState, Dependency } from '../wiring/state.js';
import type { Instantiator } from './instantiator.js';

export interface DryRun {
  readonly instances: Map<Definition, object>;
  readonly faults: HeddleError[];
  readonly warnings: HeddleError[];
}

/**
 * Constructs one of each bean's class, with stand-ins for the beans among its arguments.
 *
 * @param closeLater Gets each instance, since a constructor may have opened something.
 */
export function dryRun(
  beans: readonly BeanState[],
  instantiator: Instantiator,
  closeLater: (bean: BeanState, instance: object) => void,
): DryRun {
  const run: DryRun = { instances: new Map(), faults: [], warnings: [] };
  for (const bean of beans) {
    const { type, source } = bean.definition;
    const count = parameterCount(type!);
    const args = source.signature ? bean.plan.args.map(argumentFor) : Array.from({ length: count }, standIn);
    let instance: object;
    try {
      instance = instantiator.host.construct(bean.definition, () => Reflect.construct(type!, args));
    } catch (cause) {
      if (args.length === 0 && count === 0) run.faults.push(beanFailed('The constructor', [bean.name], cause));
      else run.warnings.push(notInspected(bean, cause));
      continue;
    }
    run.instances.set(bean.definition, instance);
    closeLater(bean, instance);
    try {
      instantiator.prepareInstance(bean, instance);
    } catch (error) {
      run.faults.push(...ungather(beanFailed('The wiring', [bean.name], error)));
    }
  }
  return run;
}

function argumentFor({ bean, instance }: Dependency): unknown {
  if (!bean) return instance;
  if (bean.definition.source.isList) return bean.plan.args.map(argumentFor);
  // Plain data is safe to hand over; a client or a pool might connect.
  return bean.definition.source.constant && bean.definition.type === undefined ? bean.instance : standIn();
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

function notInspected({ name }: BeanState, cause: unknown): HeddleError {
  return new HeddleError('NOT_INSPECTED', `The fields of "${name}" were not checked.`, {
    path: [name],
    details: [`Its constructor, given stand-ins for its arguments, threw ${describeThrown(cause)}`],
    hint: 'Move that work into an init hook.',
    cause,
  });
}

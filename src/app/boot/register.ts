// Fills the registry from every layer of the config.
import type { ContainerModule } from 'inversify';
import type { Bean } from '../../container/definition/bean.js';
import { defineClass, defineEntry } from '../../container/definition/read.js';
import type { InversifyBridge } from '../../container/inversify/bridge.js';
import { withTimeout } from '../../container/scope/lifetime.js';
import type { Registry } from '../../container/definition/registry.js';
import type { HeddleError } from '../../errors/heddle-error.js';
import { invalid, unknownOptions } from '../../errors/options.js';
import { declaredKinds, kindOf } from '../../meta/metadata/stereotypes.js';
import { isClass, nameOf, type Class } from '../../meta/reflect/classes.js';
import type { Config, Entry } from '../config/read.js';
import { stepFailed } from '../errors.js';
import type { Scanner } from '../scan/scanner.js';

interface Parts {
  readonly registry: Registry;
  readonly bridge: InversifyBridge;
  readonly scanner: Scanner;
  readonly faults: HeddleError[];
}

/** Seals the registry, and gives the domain classes, which are no beans. */
export async function register(
  { layers, timeouts }: Config,
  { registry, bridge, scanner, faults }: Parts,
): Promise<Class<object>[]> {
  const listed = new Set<Class>();
  const domainClasses: Class<object>[] = [];

  const addClass = ({ value: type, origin }: Entry): void => {
    if (!isClass(type)) {
      const hint =
        type === undefined ? 'A circular import can leave a class undefined.' : 'Anything else goes in "beans".';
      faults.push(invalid(origin.where, 'a class', type, hint));
    } else if (!listed.has(type)) {
      listed.add(type);
      if (kindOf(type) === 'domain') {
        domainClasses.push(type);
        for (const { options } of declaredKinds(type))
          faults.push(...unknownOptions(options, [], `@Domain on ${nameOf(type)}`));
        return;
      }
      const bean = defineClass(type, origin, faults);
      if (bean) registry.addClass(bean);
    }
  };

  for (const layer of layers) {
    layer.list('classes').forEach(addClass);
    for (const entry of layer.list('scan')) (await scanner.scan(entry)).forEach(addClass);
    for (const { value, origin } of layer.list('modules')) {
      if (typeof (value as Partial<ContainerModule> | undefined)?.load !== 'function') {
        faults.push(invalid(origin.where, 'an inversify ContainerModule', value));
        continue;
      }
      const describe = () => ({ step: origin.where, path: [] });
      await withTimeout(bridge.load(value as ContainerModule, origin), timeouts, 'start', describe).catch((cause) =>
        faults.push(stepFailed('MODULE_FAILED', origin.where, cause)),
      );
    }
    for (const { name, value, origin, replaces } of layer.definitions('beans')) {
      const entry = defineEntry(name, value, origin, faults);
      if (replaces) registry.put(entry);
      else registry.add(entry);
    }
  }
  bridge.nameClassIds();
  bridge.describeBorrowed();
  for (const { name, value, origin } of layers.flatMap((layer) => layer.definitions('overrides'))) {
    registry.override(defineEntry(name, value, origin, faults));
  }
  registry.seal();
  const typeOf = (bean: Bean): Class[] => (bean.type ? [bean.type] : []);
  scanner.checkNoneMissed(() => [...listed, ...[...registry.beans, ...registry.replaced].flatMap(typeOf)]);
  return domainClasses;
}

// Fills the registry from every source of the config.
import type { Definition } from '../../container/definition/definition.js';
import { defineValue } from '../../container/definition/read.js';
import { withTimeout } from '../../container/scope/lifetime.js';
import { invalid, unknownOptions } from '../../errors/options.js';
import { about } from '../../errors/subjects.js';
import { declaredKinds, kindOf } from '../../meta/metadata/stereotypes.js';
import { isClass, nameOf, type Class } from '../../meta/reflect/classes.js';
import type { Entry } from '../config/read.js';
import { stepFailed } from '../errors.js';
import type { AppContext } from './context.js';
import { runDefine } from './define.js';
import { registerHosted } from './host.js';
import { RunningApp } from './running-app.js';
import { checkBootstrapStep, checkFunction } from './steps.js';

/** Ends by sealing the registry. Domain classes are no beans, and are kept apart. */
export async function register(context: AppContext): Promise<void> {
  const { registry, conditions, reader, bridge, faults } = context;
  const { sources, timeouts } = context.config;
  context.app = new RunningApp(context);
  const self = defineValue('heddleApp', context.app, { where: 'the app itself', bootOrder: 0, plugin: undefined });
  registry.add(self.with({ role: 'built-in', type: undefined }));
  const listed = new Set<Class>();
  const domainClasses: Class<object>[] = [];

  const addClass = ({ value: type, origin }: Entry): void => {
    if (!isClass(type)) {
      const hint =
        type === undefined ? 'A circular import can leave a class undefined.' : 'Anything else goes in "beans".';
      faults.push(invalid(origin.where, 'a class', type, hint));
    } else if (listed.size < listed.add(type).size) {
      const kind = kindOf(type);
      if (kind === 'domain') {
        domainClasses.push(type);
        for (const { options } of declaredKinds(type))
          faults.push(
            ...unknownOptions(options, [], `@Domain on ${nameOf(type)}`).map((fault) => about(fault, { type })),
          );
        return;
      }
      const bean = reader.defineClass(type, origin, kind);
      if (bean) conditions.register('addClass', bean);
    }
  };

  for (const source of sources) {
    source.list('classes').forEach(addClass);
    for (const entry of source.list('scan')) {
      context.scanner ??= new (await import('../scan/scanner.js')).Scanner(context.weaving.packages, timeouts, faults);
      (await context.scanner.scan(entry)).forEach(addClass);
    }
    for (const { value, origin } of source.list('modules')) {
      const fault = bridge.checkModule(value, origin);
      if (fault) {
        faults.push(fault);
        continue;
      }
      const describe = () => ({ step: origin.where, path: [] });
      await withTimeout(
        bridge.load(value, origin, (bean) => conditions.register('add', bean)),
        timeouts,
        'start',
        describe,
      ).catch((cause) => faults.push(stepFailed('MODULE_FAILED', origin.where, cause)));
    }
    for (const { name, value, origin, replaces } of source.definitions('beans')) {
      conditions.register(replaces ? 'put' : 'add', reader.defineEntry(name, value, origin));
    }
  }
  conditions.decide(context.config.env, context.config.settings, (key) => bridge.offers(key));
  bridge.describeIds();
  const removed = context.scanner?.incomplete ? undefined : runDefine(context);
  if (context.host) registerHosted(context.host, registry, sources.length - 1);
  for (const { name, value, origin } of sources.flatMap((source) => source.definitions('overrides'))) {
    if (!removed?.has(name)) conditions.register('override', reader.defineEntry(name, value, origin));
  }
  context.addFaults(await bridge.link());
  registry.seal();
  context.decorators.register(removed);
  const typeOf = (bean: Definition): Class[] => (bean.type ? [bean.type] : []);
  context.scanner?.checkNoneMissed(() => [...listed, ...registry.all.flatMap(typeOf)]);
  // Closures above outlive the boot, and would keep it.
  listed.clear();
  context.domainClasses = Object.freeze(domainClasses);
  context.addFaults(context.entries('bootstrap').flatMap(checkBootstrapStep));
  context.addFaults([...context.entries('onInstance'), ...context.entries('ready')].flatMap(checkFunction));
}

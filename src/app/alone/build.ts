// Builds one class in a container of its own, in which each bean that it asks for has become a plain value.
import type { Definition, DependencySpec, InstanceSource } from '../../container/definition/definition.js';
import { hooksOrDispose } from '../../container/definition/lifecycle-methods.js';
import { CLASS_SOURCE, CLASS_TRAITS } from '../../container/definition/sources.js';
import { closeFailed } from '../../container/scope/lifetime.js';
import { fieldsToFill } from '../../container/wiring/undefined-fields.js';
import { HeddleError } from '../../errors/heddle-error.js';
import type { Class } from '../../meta/reflect/classes.js';
import { AppContext } from '../boot/context.js';
import { readDefinitions } from '../boot/phases.js';
import { requestFor, requestOf, specsOf } from './requests.js';
import type { Alone, AloneOptions } from './types.js';

export async function build<T extends object>(type: Class<T>, options: AloneOptions): Promise<Alone<T>> {
  const app = new AppContext(options.config ?? {}, () => {});
  let bean: Definition | undefined;
  try {
    await readDefinitions(app);
    const written = definitionOf(type, app);
    if (app.faults.length > 0) throw HeddleError.gather(app.faults);
    bean = withProvidedValues(written!, app, options);
  } finally {
    await app.close();
  }

  const { settings, timeouts, logger } = app.config;
  const alone = new AppContext({ settings, timeouts, logger });
  const { registry, container, faults } = alone;
  registry.add(bean);
  registry.seal();
  container.link(faults);
  if (faults.length === 0) alone.addFaults(await container.start([bean]));
  if (faults.length > 0) throw HeddleError.gather([...faults, ...(await alone.close())]);
  const close = async (): Promise<void> => {
    const failures = await alone.close();
    if (failures.length > 0) throw closeFailed(`"${bean.name}"`, failures);
  };
  return { bean: container.stateOf(bean).instance as T, close };
}

/** The config's entry for the class has its `inject`, `properties` and hooks, even where it is overridden. */
function definitionOf(type: Class, { registry, reader }: AppContext): Definition | undefined {
  const all = registry.all.map((bean) => bean.undecorated);
  const found = all.find((bean) => bean.type === type && bean.source.sameClassEachTime);
  const bean = found ?? reader.defineClass(type, { where: 'the class under test', bootOrder: 0, plugin: undefined });
  // An unregistered bean is never advised, and so no annotation is enforced on it.
  return bean?.with({ source: CLASS_SOURCE, role: 'unregistered', scope: 'singleton', lazy: false, aliases: [] });
}

function withProvidedValues(bean: Definition, app: AppContext, { provide, beforeInit }: AloneOptions): Definition {
  const { registry, bridge } = app;
  const type = bean.type!;
  const { specs, required, fields } = specsOf(bean, app);
  const args = specs.map((spec): DependencySpec | undefined => {
    const request = spec && requestFor(spec, undefined, bean, registry);
    return request ? { value: provide(request) } : spec;
  });
  const properties = { ...bean.options.properties };
  for (const [field, spec] of fields) {
    const request = requestFor(spec, typeof field === 'string' ? field : field.description, bean, registry);
    if (!request) continue;
    const value = provide(request);
    if (value !== undefined || request.how !== 'optional') properties[field as string] = value;
  }

  const source: InstanceSource = {
    ...CLASS_TRAITS,
    signature: () => ({ specs: args, required }),
    create(_, values) {
      const instance: object = Reflect.construct(type, values);
      // Any field may be named like a bean that only `provide` knows.
      const anyName = { knows: () => true, named: () => bean };
      for (const field of bean.options.autowire === false ? [] : fieldsToFill(instance, type, anyName, false)) {
        const value = fields.has(field) ? undefined : provide(requestOf(field, field, 'by name', registry));
        if (value !== undefined) Object.assign(instance, { [field]: value });
      }
      beforeInit?.();
      return instance;
    },
    hooks(definition, instance) {
      const foreign = bridge.classes.hooksOf(type);
      const hooks = hooksOrDispose(definition, instance, foreign.destroy);
      return { ...hooks, init: [...new Set([...foreign.init, ...hooks.init])] };
    },
  };
  return bean.with({ source, options: { ...bean.options, properties, autowire: false } });
}

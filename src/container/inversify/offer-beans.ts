// Offers our beans to inversify, as dynamic values.
import { isInstance } from '../../support/values.js';
import type { BindingConstraints, Container as Inversify, ServiceIdentifier } from 'inversify';
import { HeddleError } from '../../errors/heddle-error.js';
import { supertypesOf } from '../../meta/metadata/markers.js';
import type { Class } from '../../meta/reflect/classes.js';
import { isThenable } from '../../support/promises.js';
import type { Definition } from '../definition/definition.js';
import { CreationTask } from '../creation/task.js';
import type { Container } from '../container.js';
import { allInjectionsOf } from './metadata.js';
import { scopeMismatch } from '../errors.js';

interface Host {
  readonly inversify: Inversify;
  /** Whether inversify answers to `id` already. */
  owns(id: ServiceIdentifier, bean: Definition): boolean;
  isSingleton(id: ServiceIdentifier): boolean;
  /** Whether the resolution under way takes a promise. */
  canWait(): boolean;
  /** Whether that resolution is a `getAll` of `type`. */
  getsAll(type: Class): boolean;
  /** The classes that inversify constructs for `id`. */
  classesOf(id: ServiceIdentifier): readonly Class[];
}

type Constraint = (asked: BindingConstraints) => boolean;

/** Binds each bean under every name and class that finds it, and returns those ids. */
export function bindBeans(container: Container, host: Host): Map<ServiceIdentifier, Definition> {
  const { registry } = container;
  const beans = new Map<ServiceIdentifier, Definition>();
  const types = new Set<Class>();
  for (const bean of registry.definitions) {
    for (const id of [bean.name, ...bean.aliases]) beans.set(id, bean);
    for (const type of (bean.type ? [bean.type, ...bean.otherTypes] : bean.otherTypes).flatMap(supertypesOf))
      types.add(type);
  }
  types.delete(Object);
  for (const [id, bean] of beans) {
    if (host.owns(id, bean)) beans.delete(id);
    else bindBean(container, host, id, bean);
  }
  for (const type of types) {
    const id = type as ServiceIdentifier;
    const members = registry.declaredAs(type);
    const [first, another] = registry.candidates(type);
    const sole = another ? undefined : first;
    if (!first || host.owns(id, first)) continue;
    if (sole) beans.set(id, sole);
    // inversify makes no difference between the bindings for one and those for all, so a constraint has to.
    for (const bean of members.toSorted((a, b) => a.order - b.order)) {
      const fits: Constraint = (asked) => {
        const askers = asked.getAncestor() ? host.classesOf(asked.getAncestor()!.serviceIdentifier) : undefined;
        const wantsAll = askers ? askers.some((asker) => multiInjects(asker, type)) : host.getsAll(type);
        return wantsAll ? !askers?.includes(bean.type!) : bean === sole;
      };
      bindBean(container, host, id, bean, members.length > 1 ? fits : undefined);
    }
  }
  return beans;
}

function multiInjects(asker: Class, type: Class): boolean {
  return allInjectionsOf(asker).some(({ id, isMultiple }) => id === type && isMultiple);
}

function bindBean(container: Container, host: Host, id: ServiceIdentifier, bean: Definition, fits?: Constraint): void {
  const serve = (): unknown =>
    refuseThenable(
      bean,
      host.canWait() ? instanceOrPromise(container, bean) : container.instanceOf(container.stateOf(bean)),
    );
  const usual = host.inversify.bind(id).toDynamicValue(serve);
  if (bean.singleton && fits) usual.when(fits);
  if (bean.singleton) return;
  // inversify builds a singleton inside whichever request first asks for it. That singleton must not keep a request
  // bean, and its prototypes must not be closed with the request.
  usual.when((asked) => !heldBySingleton(host, asked) && (fits?.(asked) ?? true));
  host.inversify
    .bind(id)
    .toDynamicValue(() => {
      const isLive = bean.source.computedAtEachUse;
      if (isLive || bean.scope === 'request') throw scopeMismatch([bean.name], undefined, isLive);
      return container.tasks.asSingleton(serve);
    })
    .when((asked) => heldBySingleton(host, asked) && (fits?.(asked) ?? true));
}

function heldBySingleton(host: Host, asked: BindingConstraints): boolean {
  for (let above = asked.getAncestor(); above; above = above.getAncestor()) {
    if (host.isSingleton(above.serviceIdentifier)) return true;
  }
  return false;
}

function instanceOrPromise(container: Container, bean: Definition): unknown {
  const { scheduler } = container;
  const handle = container.handleOf(container.stateOf(bean));
  if (!(handle instanceof CreationTask) || handle.settled || scheduler.waitsForCaller(handle))
    return scheduler.instanceNow(handle);
  const instance = handle.whenSettled().then(() => scheduler.instanceNow(handle));
  // A child container's synchronous `get` drops the promise.
  instance.catch(() => {});
  return instance;
}

/** inversify would call the `then`, and inject what that gives. */
function refuseThenable(bean: Definition, instance: unknown): unknown {
  if (isInstance(instance, Promise) || !isThenable(instance)) return instance;
  throw new HeddleError('THENABLE_BEAN', `inversify cannot carry "${bean.name}": it has a "then".`, {
    hint: 'Inject it by name through a field, or use app.get().',
  });
}

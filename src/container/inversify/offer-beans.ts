// Offers our beans to inversify, as dynamic values.
import type { BindingConstraints, Container as Inversify, ServiceIdentifier } from 'inversify';
import { HeddleError } from '../../errors/heddle-error.js';
import { supertypesOf } from '../../meta/metadata/markers.js';
import { isThenable } from '../../meta/reflect/classes.js';
import type { Definition } from '../definition/definition.js';
import { CreationTask } from '../creation/task.js';
import type { Container } from '../container.js';
import { scopeMismatch } from '../errors.js';

interface Host {
  readonly inversify: Inversify;
  /** Whether inversify answers to `id` already. */
  owns(id: ServiceIdentifier, bean: Definition): boolean;
  isSingleton(id: ServiceIdentifier): boolean;
  /** Whether the resolution under way takes a promise. */
  canWait(): boolean;
}

/** Binds each bean under every name and class that finds it, and returns what it bound. */
export function bindBeans(container: Container, host: Host): Map<ServiceIdentifier, Definition> {
  const { registry } = container;
  const beans = new Map<ServiceIdentifier, Definition>();
  for (const bean of registry.definitions) {
    for (const id of [bean.name, ...bean.aliases]) beans.set(id, bean);
    const types = bean.type ? [bean.type, ...bean.otherTypes] : bean.otherTypes;
    for (const type of types.flatMap(supertypesOf)) {
      const [sole, another] = registry.candidates(type);
      if (sole && !another && type !== Object) beans.set(type as ServiceIdentifier, sole);
    }
  }
  for (const [id, bean] of beans) {
    if (host.owns(id, bean)) beans.delete(id);
    else bindBean(container, host, id, bean);
  }
  return beans;
}

function bindBean(container: Container, host: Host, id: ServiceIdentifier, bean: Definition): void {
  const serve = (): unknown =>
    refuseThenable(
      bean,
      host.canWait() ? instanceOrPromise(container, bean) : container.instanceOf(container.stateOf(bean)),
    );
  const usual = host.inversify.bind(id).toDynamicValue(serve);
  if (bean.singleton) return;
  // inversify builds a singleton inside whichever request first asks for it. That singleton must not keep a request
  // bean, and its prototypes must not be closed with the request.
  usual.when((asked) => !heldBySingleton(host, asked));
  host.inversify
    .bind(id)
    .toDynamicValue(() => {
      if (bean.scope === 'request') throw scopeMismatch([bean.name], undefined);
      return container.scheduler.asSingleton(serve);
    })
    .when((asked) => heldBySingleton(host, asked));
}

function heldBySingleton(host: Host, asked: BindingConstraints): boolean {
  for (let above = asked.getAncestor(); above; above = above.getAncestor()) {
    if (host.isSingleton(above.serviceIdentifier)) return true;
  }
  return false;
}

function instanceOrPromise(container: Container, bean: Definition): unknown {
  const { scheduler } = container;
  const holder = container.holderOf(container.stateOf(bean));
  if (!(holder instanceof CreationTask) || holder.settled || scheduler.waitsForCaller(holder))
    return scheduler.instanceNow(holder);
  const instance = holder.whenSettled().then(() => scheduler.instanceNow(holder));
  // A child container's synchronous `get` drops the promise.
  instance.catch(() => {});
  return instance;
}

/** inversify would call the `then`, and inject what that gives. */
function refuseThenable(bean: Definition, instance: unknown): unknown {
  if (instance instanceof Promise || !isThenable(instance)) return instance;
  throw new HeddleError('THENABLE_BEAN', `inversify cannot carry "${bean.name}": it has a "then".`, {
    hint: 'Inject it by name through a field, or use app.get().',
  });
}

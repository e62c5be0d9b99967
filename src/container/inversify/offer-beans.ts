// Offers our beans to inversify, as dynamic values.
import type { BindingConstraints, Container as Inversify, ServiceIdentifier } from 'inversify';
import { HeddleError } from '../../errors/heddle-error.js';
import { supertypesOf } from '../../meta/metadata/markers.js';
import { isThenable } from '../../meta/reflect/classes.js';
import type { Bean } from '../definition/bean.js';
import { Build } from '../creation/task.js';
import type { Container } from '../container.js';
import { scopeMismatch } from '../errors.js';

interface Host {
  readonly inversify: Inversify;
  /** Whether inversify answers to `id` already. */
  owns(id: ServiceIdentifier, bean: Bean): boolean;
  isSingleton(id: ServiceIdentifier): boolean;
  /** Whether the resolution under way takes a promise. */
  canWait(): boolean;
}

/** Binds each bean under every name and class that finds it, and returns what it bound. */
export function bindBeans(container: Container, host: Host): Map<ServiceIdentifier, Bean> {
  const { registry } = container;
  const beans = new Map<ServiceIdentifier, Bean>();
  for (const bean of registry.beans) {
    for (const id of [bean.name, ...bean.aliases]) beans.set(id, bean);
    const types = bean.type ? [bean.type, ...bean.replacedTypes] : bean.replacedTypes;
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

function bindBean(container: Container, host: Host, id: ServiceIdentifier, bean: Bean): void {
  const serve = (): unknown =>
    refuseThenable(bean, host.canWait() ? instanceOrPromise(container, bean) : container.instanceOf(bean));
  const usual = host.inversify.bind(id).toDynamicValue(serve);
  if (bean.singleton) return;
  // inversify may build a singleton in whichever request first asks for it, and that must get nothing of the request's.
  usual.when((asked) => !heldBySingleton(host, asked));
  host.inversify
    .bind(id)
    .toDynamicValue(() => {
      if (bean.scope === 'request') throw scopeMismatch([bean.name], undefined);
      return container.builder.asSingleton(serve);
    })
    .when((asked) => heldBySingleton(host, asked));
}

function heldBySingleton(host: Host, asked: BindingConstraints): boolean {
  for (let above = asked.getAncestor(); above; above = above.getAncestor()) {
    if (host.isSingleton(above.serviceIdentifier)) return true;
  }
  return false;
}

function instanceOrPromise(container: Container, bean: Bean): unknown {
  const { builder } = container;
  const holder = container.holderOf(bean);
  if (!(holder instanceof Build) || holder.settled || builder.waitsForCaller(holder))
    return builder.instanceNow(holder);
  const instance = holder.whenSettled().then(() => builder.instanceNow(holder));
  // A child container's synchronous `get` drops the promise.
  instance.catch(() => {});
  return instance;
}

/** inversify would call the `then`, and inject what that gives. */
function refuseThenable(bean: Bean, instance: unknown): unknown {
  if (instance instanceof Promise || !isThenable(instance)) return instance;
  throw new HeddleError('THENABLE_BEAN', `inversify cannot carry "${bean.name}": it has a "then".`, {
    hint: 'Inject it by name through a field, or use app.get().',
  });
}

import type {
  BindingIdentifier,
  BindToFluentSyntax,
  Container,
  ContainerModule,
  ContainerModuleLoadOptions,
  ServiceIdentifier,
} from 'inversify';

export type Containers = Readonly<Record<'watched' | 'unwatched', Container>>;
type Unbindable = BindingIdentifier | ServiceIdentifier;

/** What the app must hear of. Each may throw to refuse. */
export interface Watcher {
  bound<T>(id: ServiceIdentifier<T>, bind: () => BindToFluentSyntax<T>): BindToFluentSyntax<T>;
  /** Without an id: any binding may change. */
  unbinding(id?: Unbindable): void;
  unbindingAll(): void;
  gettingAll<T>(id: ServiceIdentifier, getAll: () => T): T;
  resolve<T>(resolve: () => T): T;
  resolveAsync<T>(resolve: () => Promise<T>): Promise<T>;
}

type Binder = Pick<ContainerModuleLoadOptions, 'bind' | 'rebind' | 'rebindAsync' | 'unbind' | 'unbindAsync'>;

// inversify takes longer to import than all of Heddle, so only an app that uses it pays for that.
let inversify: { readonly Container: typeof Container } | undefined;

/** Called wherever there is time to wait, since a bundler follows an import but not the `require` below. */
export async function loadInversify(): Promise<void> {
  inversify ??= await import('inversify');
}

/** A real inversify container that tells `watcher` what is done to it, and its own methods, which tell nobody. */
export function watchedContainer(watcher: Watcher): Containers {
  const Inversify = (inversify ??= require('inversify') as typeof inversify)!.Container;
  const watched = new Inversify();
  const unwatched = new Proxy(watched, {
    get: (_, name) => (Reflect.get(Inversify.prototype, name) as () => unknown).bind(watched),
  });
  const watchModule = (module: ContainerModule): ContainerModule =>
    ({
      id: module.id,
      load: (options: ContainerModuleLoadOptions) => module.load({ ...options, ...watchBinder(options, watcher) }),
    }) as ContainerModule;
  const changing =
    <A extends unknown[], R>(method: (...args: A) => R) =>
    (...args: A): R => {
      watcher.unbinding();
      return method(...args);
    };

  const methods: Partial<Container> = {
    ...watchBinder(unwatched, watcher),
    load: (...modules) => unwatched.load(...modules.map(watchModule)),
    loadAsync: (...modules) => unwatched.loadAsync(...modules.map(watchModule)),
    get: (...args: Parameters<Container['get']>) => watcher.resolve(() => unwatched.get(...args)) as never,
    getAll: (...args) => watcher.resolve(() => watcher.gettingAll(args[0], () => unwatched.getAll(...args))),
    getAsync: (...args: Parameters<Container['get']>) =>
      watcher.resolveAsync(() => unwatched.getAsync(...args)) as never,
    getAllAsync: (...args) =>
      watcher.resolveAsync(() => watcher.gettingAll(args[0], () => unwatched.getAllAsync(...args))),
    restore: changing(() => unwatched.restore()),
    unload: changing((...modules) => unwatched.unload(...modules)),
    unloadAsync: changing((...modules) => unwatched.unloadAsync(...modules)),
    unbindAll: () => watcher.unbindingAll(),
    unbindAllAsync: async () => watcher.unbindingAll(),
  };
  for (const [name, value] of Object.entries(methods)) {
    Object.defineProperty(watched, name, { value, writable: true, configurable: true });
  }
  return { watched, unwatched };
}

function watchBinder(binder: Binder, watcher: Watcher): Binder {
  const watched: Binder = {
    bind: (id) => watcher.bound(id, () => binder.bind(id)),
    unbind(id) {
      watcher.unbinding(id);
      binder.unbind(id);
    },
    async unbindAsync(id) {
      watcher.unbinding(id);
      await binder.unbindAsync(id);
    },
    rebind(id) {
      watched.unbind(id);
      return watched.bind(id);
    },
    async rebindAsync(id) {
      await watched.unbindAsync(id);
      return watched.bind(id);
    },
  };
  return watched;
}

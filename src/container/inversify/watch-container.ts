import type {
  BindingIdentifier,
  BindToFluentSyntax,
  Container,
  ContainerModule,
  ContainerModuleLoadOptions,
  ServiceIdentifier,
  ResolutionContext,
} from 'inversify';
import { describeThrown } from '../../errors/describe.js';
import { HeddleError } from '../../errors/heddle-error.js';

export type Containers = Readonly<Record<'watched' | 'unwatched', Container>>;
type Unbindable = BindingIdentifier | ServiceIdentifier;

/** What the app must hear of. Each may throw to refuse. */
export interface Watcher {
  bound<T>(id: ServiceIdentifier<T>, bind: () => BindToFluentSyntax<T>): BindToFluentSyntax<T>;
  /** Without an id: any binding may change. */
  unbinding(id?: Unbindable): void;
  unbindingAll(): void;
  /** Before a resolution of `id` with the option `autobind`. */
  autobind(id: ServiceIdentifier): void;
  gettingAll<T>(id: ServiceIdentifier, getAll: () => T): T;
  resolve<T>(resolve: () => T): T;
  resolveAsync<T>(resolve: () => Promise<T>): Promise<T>;
}

type Binder = Pick<ContainerModuleLoadOptions, 'bind' | 'rebind' | 'rebindAsync' | 'unbind' | 'unbindAsync'>;

// inversify takes longer to import than all of Heddle, so only an app that uses it pays for that.
let inversify: { readonly Container: typeof Container } | undefined;

/** Called wherever there is time to wait, since a bundler follows an import but not the `require` below. */
export async function loadInversify(): Promise<void> {
  try {
    inversify ??= await import('inversify');
  } catch (cause) {
    throw notLoaded(cause);
  }
}

/** Node 22 before 22.12 cannot `require` inversify when `app.container` is first read, so there the boot imports it. */
export async function preloadWhereNeeded(): Promise<void> {
  // An app that never uses inversify must not fail for it.
  if (!process.features.require_module) await loadInversify().catch(() => {});
}

function requireInversify(): typeof Container {
  try {
    return (inversify ??= require('inversify') as typeof import('inversify')).Container;
  } catch (cause) {
    throw notLoaded(cause);
  }
}

function notLoaded(cause: unknown): HeddleError {
  return new HeddleError('INVERSIFY_UNUSABLE', `inversify could not be loaded: ${describeThrown(cause)}`, {
    hint: 'It is published only as ES modules. Under Jest, have it compiled: see docs/tools.md#jest.',
    cause,
  });
}

const RESOLVING = ['get', 'getAsync', 'getAll', 'getAllAsync'] as const;

/** The methods of `resolver` that resolve an id, each telling `watcher` first if it may bind classes on the way. */
export function withAutobind(resolver: ResolutionContext, watcher: Pick<Watcher, 'autobind'>): ResolutionContext {
  const methods = RESOLVING.map((name) => {
    const method = (id: ServiceIdentifier, options?: { autobind?: boolean }): unknown => {
      if (options?.autobind) watcher.autobind(id);
      return resolver[name as 'get'](id, options);
    };
    return [name, { value: method }];
  });
  return Object.create(resolver, Object.fromEntries(methods));
}

/** A real inversify container that tells `watcher` what is done to it, and its own methods, which tell nobody. */
export function watchedContainer(watcher: Watcher): Containers {
  const Inversify = requireInversify();
  const watched = new Inversify();
  const unwatched = new Proxy(watched, {
    get: (_, name) => (Reflect.get(Inversify.prototype, name) as () => unknown).bind(watched),
  });
  const watchModule = (module: ContainerModule): ContainerModule =>
    ({
      id: module.id,
      load(options: ContainerModuleLoadOptions) {
        const binder = watchBinder(options, watcher);
        // A module of inversify 7 has these names for the synchronous two.
        const version7 = { rebindSync: binder.rebind, unbindSync: binder.unbind };
        return module.load({ ...options, ...binder, ...version7 });
      },
    }) as ContainerModule;
  const changing =
    <A extends unknown[], R>(method: (...args: A) => R) =>
    (...args: A): R => {
      watcher.unbinding();
      return method(...args);
    };

  const resolver = withAutobind(unwatched as unknown as ResolutionContext, watcher);
  const methods: Partial<Container> = {
    ...watchBinder(unwatched, watcher),
    load: (...modules) => unwatched.load(...modules.map(watchModule)),
    loadAsync: (...modules) => unwatched.loadAsync(...modules.map(watchModule)),
    get: (...args: Parameters<Container['get']>) => watcher.resolve(() => resolver.get(...args)) as never,
    getAll: (...args) => watcher.resolve(() => watcher.gettingAll(args[0], () => resolver.getAll(...args))),
    getAsync: (...args: Parameters<Container['get']>) =>
      watcher.resolveAsync(() => resolver.getAsync(...args)) as never,
    getAllAsync: (...args) =>
      watcher.resolveAsync(() => watcher.gettingAll(args[0], () => resolver.getAllAsync(...args))),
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

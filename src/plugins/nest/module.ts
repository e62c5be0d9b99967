// The Nest module: it boots the app while Nest makes its providers, and follows Nest's lifecycle from there.
import type { DynamicModule, Provider } from '@nestjs/common';
import type { HttpAdapterHost, LazyModuleLoader, ModuleRef, ModulesContainer } from '@nestjs/core';
import type { App, AppConfig, Class, Plugin } from '../../index.js';
import { HOST, hostIn, invalid, loadHosting, type Hosting } from '../../internal.js';
import { isPlainObject } from '../../support/values.js';
import { NEST_CONFIG, type NestConfig } from '../shared/nest-config.js';
import { providerFor } from './graph.js';
import { NestHost } from './host.js';
import { errorProviders, openRequestScopes } from './http.js';
import { loadNest, type Nest } from './load.js';

interface Running {
  readonly host: NestHost;
  readonly hosted: Awaited<ReturnType<Hosting['HostedApp']['boot']>>;
}

const RUNNING = 'heddle.running';
const MADE_FOR = Symbol.for('heddle.madeFor');

const PLUGIN: Plugin = {
  name: 'nest',
  define: [
    (definitions) => {
      if (definitions.list.some(({ name }) => name === 'request')) return;
      definitions.add('request', { scope: 'request', supplied: true });
    },
  ],
  verify: [
    (app, report) => {
      for (const fault of (hostIn(app) as NestHost).strayAspects(app)) report.fault(fault);
    },
  ],
};

export class HeddleModule {
  /** For the `imports` of the root module. The app's advice and rules then cover Nest's providers and controllers. */
  static forRoot(config: AppConfig = {}): Promise<DynamicModule> {
    if (!isPlainObject(config as unknown)) throw invalid('The config of HeddleModule.forRoot()', 'an object', config);
    const { plugins = [] } = config;
    return defineModule({ ...config, plugins: Array.isArray(plugins) ? [...plugins, PLUGIN] : plugins });
  }

  readonly #running: Running;
  readonly #adapters: HttpAdapterHost;
  #hasScopes = false;

  /** @internal */
  constructor(running: Running, adapters: HttpAdapterHost, loader: LazyModuleLoader) {
    this.#running = running;
    this.#adapters = adapters;
    const load = loader.load.bind(loader);
    loader.load = async (...args) => {
      const loaded = await load(...args);
      this.onModuleInit();
      return loaded;
    };
    // There Nest's middleware runs in a hook, which `init` adds before it calls `configure`.
    if (adapters.httpAdapter?.getType() === 'fastify') this.configure();
  }

  /** @internal Comes after the body parser and what `main` has added, and before all middleware of modules. */
  configure(): void {
    if (!this.#hasScopes) openRequestScopes(this.#running.hosted.app, this.#adapters.httpAdapter);
    this.#hasScopes = true;
  }

  /** @internal By now the factories have shown their classes. */
  onModuleInit(): void {
    this.#running.host.update();
    this.#running.hosted.weaveNewClasses();
  }

  /** @internal */
  onApplicationBootstrap(): Promise<void> {
    return this.#running.hosted.ready();
  }

  /** @internal */
  onModuleDestroy(): Promise<void> {
    return this.#running.hosted.stop();
  }

  /** @internal */
  onApplicationShutdown(): Promise<void> {
    return this.#running.hosted.app.close();
  }
}

async function defineModule(config: AppConfig): Promise<DynamicModule> {
  const [nest, hosting] = [await loadNest(), await loadHosting()];
  const { common, core } = nest;
  if (Reflect.getOwnMetadataKeys(HeddleModule).length === 0) {
    for (const [index, token] of [RUNNING, core.HttpAdapterHost, core.LazyModuleLoader].entries())
      common.Inject(token)(HeddleModule, undefined, index);
  }
  const withHost = (host: NestHost) => ({ ...config, [HOST]: host });
  const forCommand: NestConfig = {
    covering: (modules) => withHost(new NestHost(nest, hosting, modules as ModulesContainer)),
  };

  // Nest makes some providers before it calls any of ours. It reads a forward reference earlier, and between its last
  // reading and our factory it waits for nothing. So a hold that has not been taken over by then is a failed scan's.
  let untaken: InstanceType<Hosting['Hold']> | undefined;
  const holdGates = () => {
    const hold = (untaken ??= new hosting.Hold());
    setImmediate(() => {
      if (untaken !== hold) return;
      untaken = undefined;
      hold.end(false);
    });
    return HeddleGates;
  };

  const boot = async (modules: ModulesContainer): Promise<Running> => {
    const host = new NestHost(nest, hosting, modules);
    const hold = untaken ?? new hosting.Hold();
    untaken = undefined;
    try {
      for (const { metatype } of host.shortLived()) noteInstancesOf(metatype as Class, nest);
      const hosted = await hosting.HostedApp.boot(withHost(host), hold, host.controllers());
      host.app = hosted.app;
      const running = providerFor(
        [...modules.values()].find(({ metatype }) => metatype === HeddleModule)!,
        RUNNING,
      )!;
      // Nest 11 keeps to the fields that it found at first.
      for (const provider of host.shortLived())
        if (provider.getPropertiesMetadata()?.every(({ key }) => key !== MADE_FOR))
          provider.addPropertiesMetadata(MADE_FOR, running);
      host
        .hasFailed()
        .then((failed) => (failed ? hosted.app.close() : undefined))
        .catch((error: Error) => process.emitWarning(error));
      return { host, hosted };
    } finally {
      hold.end(host.app !== undefined);
    }
  };

  const boots = new WeakMap<object, Promise<Running>>();
  const bootOnce = (modules: ModulesContainer) => boots.get(modules) ?? boots.set(modules, boot(modules)).get(modules)!;
  // A ModuleRef is injected sooner than the ModulesContainer: before the constructors that take another provider.
  const bootSooner = (moduleRef: ModuleRef) => {
    const modules = moduleRef.get(core.ModulesContainer, { strict: false });
    if (modules?.size > 0) bootOnce(modules).catch(() => {});
  };

  const exported: Provider[] = [
    { provide: RUNNING, inject: [core.ModulesContainer], useFactory: bootOnce },
    { provide: 'heddleApp', inject: [RUNNING], useFactory: ({ hosted }: Running) => hosted.app },
    ...(await beanProviders(config, nest, hosting)),
  ];
  return {
    module: HeddleModule,
    global: true,
    imports: [common.forwardRef(holdGates)],
    providers: [
      { provide: 'heddle.boot', inject: [core.ModuleRef], useFactory: bootSooner },
      ...exported,
      { provide: NEST_CONFIG, useValue: forCommand },
      ...errorProviders(nest),
    ],
    exports: exported,
  };
}

// oxlint-disable-next-line typescript/no-extraneous-class -- a Nest module with nothing in it
class HeddleGates {}

/** Nest must know its tokens before it makes anything, so the config is read once for the names alone. */
async function beanProviders(config: AppConfig, { common: { Scope } }: Nest, hosting: Hosting): Promise<Provider[]> {
  // The boot reports the same fault, where Nest can show it.
  const beans = await hosting.ownBeansOf(config).catch(() => []);
  return beans
    .filter(({ name }) => !name.startsWith('heddle.'))
    .map(({ name, scope, lazy }) => ({
      provide: name,
      scope: scope === 'request' ? Scope.REQUEST : scope === 'prototype' || lazy ? Scope.TRANSIENT : Scope.DEFAULT,
      inject: ['heddleApp'],
      useFactory: (app: App) => (app.has(name) ? app.getAsync(name) : undefined),
    }));
}

/** Nest keeps no list of such instances. It does inject each, which tells the app that it is one of its own. */
function noteInstancesOf({ prototype }: Class, { common }: Nest): void {
  if (Object.hasOwn(prototype, MADE_FOR) || !Object.isExtensible(prototype)) return;
  Object.defineProperty(prototype, MADE_FOR, {
    configurable: true,
    set(this: object, { hosted }: Running) {
      hosted.claim(this);
    },
  });
  common.Inject(RUNNING)(prototype, MADE_FOR);
  common.Optional()(prototype, MADE_FOR);
}

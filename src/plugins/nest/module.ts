// The Nest module: it boots the app while Nest makes its providers, and follows Nest's lifecycle from there.
import type { DynamicModule, Provider } from '@nestjs/common';
import type { HttpAdapterHost, ModuleRef, ModulesContainer } from '@nestjs/core';
import { HeddleError, type App, type AppConfig, type Plugin } from '../../index.js';
import { HOST, hostIn, invalid, loadHosting, type Hosting } from '../../internal.js';
import { oncePer } from '../../support/lookups.js';
import { warn } from '../../support/reports.js';
import { isPlainObject } from '../../support/values.js';
import { NEST_CONFIG, type NestConfig } from '../shared/nest-config.js';
import { errorFilter, interceptErrors } from './errors.js';
import { followApps, RUNNING, type Running } from './follow.js';
import { NestHost } from './host.js';
import { openRequestScopes } from './http.js';
import { loadNest, type Nest } from './load.js';

let takeApp: ReturnType<typeof followApps> | undefined;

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
  readonly #moduleRef: ModuleRef;
  #hasScopes = false;

  /** @internal */
  constructor(running: Running, adapters: HttpAdapterHost, moduleRef: ModuleRef) {
    if (!running) {
      throw new HeddleError('INVALID_CONFIG', 'HeddleModule is imported without its config.', {
        hint: 'Import HeddleModule.forRoot({ … }) in the root module.',
      });
    }
    this.#running = running;
    this.#adapters = adapters;
    this.#moduleRef = moduleRef;
    // There Nest's middleware runs in a hook, which `init` adds before it calls `configure`.
    if (adapters.httpAdapter?.getType() === 'fastify') this.#openScopes();
  }

  /** @internal Comes after the body parser and what `main` has added, and before all middleware of modules. */
  configure(): void {
    this.#openScopes();
    const { host, hosted } = this.#running;
    interceptErrors(host.nest, hosted.app, this.#adapters.httpAdapter, this.#moduleRef);
  }

  #openScopes(): void {
    if (!this.#hasScopes) openRequestScopes(this.#running.hosted.app, this.#adapters.httpAdapter);
    this.#hasScopes = true;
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
  if (!takeApp) {
    takeApp = followApps(nest, hosting, HeddleModule);
    for (const [index, token] of [RUNNING, core.HttpAdapterHost, core.ModuleRef].entries())
      common.Inject(token)(HeddleModule, undefined, index);
    // So that the constructor, and not Nest, reports an import without `forRoot`.
    common.Optional()(HeddleModule, undefined, 0);
  }
  const withHost = (host: NestHost) => ({ ...config, [HOST]: host });
  const forCommand: NestConfig = {
    covering: (modules) => withHost(new NestHost(nest, hosting, modules as ModulesContainer)),
  };

  const boot = async (modules: ModulesContainer): Promise<Running> => {
    const { host, hosted } = takeApp!(modules);
    await hosted.boot(withHost(host));
    host.app = hosted.app;
    host
      .hasFailed()
      .then((failed) => (failed ? hosted.app.close() : undefined))
      .catch((error) => warn(hosted.app, error));
    return { host, hosted };
  };

  const bootOnce = oncePer(boot);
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
    providers: [
      { provide: 'heddle.boot', inject: [core.ModuleRef], useFactory: bootSooner },
      ...exported,
      { provide: NEST_CONFIG, useValue: forCommand },
      errorFilter(nest),
    ],
    exports: exported,
  };
}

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

// Has a Nest app's classes watched or woven before anything can call them.
import type { ModulesContainer } from '@nestjs/core';
import { HeddleError, type Class } from '../../index.js';
import type { Hosting } from '../../internal.js';
import { beforeMaking } from './before-making.js';
import { canReadTokens, type Provider } from './graph.js';
import { NestHost } from './host.js';
import type { Nest } from './load.js';

export interface Running {
  readonly host: NestHost;
  readonly hosted: InstanceType<Hosting['HostedApp']>;
}

/** The token of a provider that gives the `Running` once the app has booted. */
export const RUNNING = 'heddle.running';
const MADE_FOR = Symbol.for('heddle.madeFor');

interface Followed extends Running {
  /** The ids of the factories whose results it sees. */
  readonly covered: Set<string>;
  isTaken: boolean;
}

/** Follows each Nest app that imports `marker`. What it returns is called once for each, to boot it. */
export function followApps(nest: Nest, hosting: Hosting, marker: object): (modules: ModulesContainer) => Running {
  const apps = new WeakMap<ModulesContainer, Followed>();

  const begin = (modules: ModulesContainer) => {
    const host = new NestHost(nest, hosting, modules);
    const app: Followed = { host, hosted: new hosting.HostedApp(), covered: new Set(), isTaken: false };
    // Nest waits for nothing between here and our factory. In its preview mode it calls none.
    setImmediate(() => {
      if (app.isTaken) return;
      apps.delete(modules);
      app.hosted.abandon();
    });
    apps.set(modules, app);
    return app;
  };

  beforeMaking(nest, marker, (modules, module) => {
    const app = apps.get(modules) ?? begin(modules);
    const { covered } = app;
    const providers = app.host.providersOf(module);
    app.hosted.cover(app.host.classesIn(module), app.host.controllersIn(module));
    for (const provider of providers.filter(({ isAlias }) => !isAlias)) {
      const { inject, metatype } = provider;
      if (inject && covered.size < covered.add(provider.id).size) coverResultsOf(provider, app);
      if (!inject && hosting.canWeave(metatype) && app.host.isShortLived(provider)) noteInstancesOf(metatype, nest);
    }
  });

  return (modules) => {
    const app = apps.get(modules);
    if (!app || !canReadTokens(nest)) {
      throw new HeddleError('CANNOT_WEAVE', 'heddle/nest does not work with this version of Nest.', {
        details: ['It could not read the providers before Nest made them, so a guard or a rule might be skipped.'],
        hint: "Install one copy of @nestjs/core, in the range of heddle's peer dependency.",
      });
    }
    app.isTaken = true;
    return app;
  };
}

/** Only its result shows what class a factory gives. */
function coverResultsOf(provider: Provider, { host, hosted }: Running): void {
  provider.metatype = new Proxy(provider.metatype!, {
    async apply(factory, receiver, args) {
      const result: unknown = await Reflect.apply(factory, receiver, args);
      const type = host.noteGiven(provider, result);
      if (type) hosted.cover([type]);
      if (type && host.isShortLived(provider)) hosted.claim(result as object);
      return result;
    },
  });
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

// Nest's providers and controllers, as the beans of an app.
import type { ModuleRef, ModulesContainer } from '@nestjs/core';
import { HeddleError, type App, type Class } from '../../index.js';
import { beanNameOf, type Host, type HostedBean, type Hosting } from '../../internal.js';
import { NEST_CONFIG } from '../shared/nest-config.js';
import { helpersOf, hidesTokens, instanceOf, providerFor, tokensOf, type Module, type Provider } from './graph.js';
import type { Nest } from './load.js';

interface Entry {
  readonly provider: Provider;
  readonly module: Module;
  name: string;
}

export class NestHost implements Host {
  readonly lifecycleHooks = [
    'onModuleInit',
    'onApplicationBootstrap',
    'onModuleDestroy',
    'beforeApplicationShutdown',
    'onApplicationShutdown',
  ];
  /** Set once it has booted. */
  app: App | undefined;
  /** By the provider's id: Nest 11 puts a copy in its place before it makes it. */
  readonly #entries = new Map<string, Entry>();
  /** The classes of what each factory has given. */
  readonly #given = new Map<string, Set<Class>>();
  /** Made when it is first asked for, and again once providers have come or been renamed. */
  #names: Map<Class, string[]> | undefined;
  #requestScoped: ReadonlySet<string> | undefined;

  constructor(
    readonly nest: Nest,
    private readonly hosting: Hosting,
    private readonly modules: ModulesContainer,
  ) {
    if ([...modules.values()].filter(({ providers }) => providers.has(NEST_CONFIG)).length > 1) {
      throw new HeddleError('INVALID_CONFIG', 'HeddleModule.forRoot() is imported more than once.', {
        hint: 'Import it in the root module alone. It is global.',
      });
    }
    for (const module of modules.values()) this.#add(module);
  }

  /** Its providers and controllers. A lazy module is taken in here. */
  providersOf(module: Module): Provider[] {
    this.#add(module);
    return [...module.providers.values(), ...module.controllers.values()].filter((each) => this.#entries.has(each.id));
  }

  #add(module: Module): void {
    const { providers, controllers, metatype } = module;
    if (providers.has(NEST_CONFIG) || providers.has(this.nest.core.ModulesContainer)) return;
    // Nest gives each module three providers of its own.
    const builtIn: unknown[] = [metatype, this.nest.core.ModuleRef, this.nest.core.ApplicationConfig];
    for (const provider of [...providers.values(), ...controllers.values()]) {
      if (builtIn.includes(provider.token) || this.#entries.has(provider.id)) continue;
      const holder = controllers.get(provider.token) === provider ? controllers : providers;
      this.#entries.set(provider.id, {
        get provider() {
          return (holder.get(provider.token) as Provider | undefined) ?? provider;
        },
        module,
        name: this.#nameOf(provider),
      });
      this.#requestScoped = this.#names = undefined;
    }
  }

  /** Gives the class of a factory's result, if it can be woven. */
  noteGiven(provider: Provider, result: unknown): Class | undefined {
    const type = this.hosting.classOf(result);
    if (!this.hosting.canWeave(type)) return undefined;
    this.#given.set(provider.id, (this.#given.get(provider.id) ?? new Set<Class>()).add(type));
    this.#noteName(type, this.#entries.get(provider.id)!.name);
    return type;
  }

  beans(isTaken: (name: string) => boolean): HostedBean[] {
    const names = new Set<string>();
    for (const entry of this.#entries.values()) {
      const qualified = `${entry.name}@${entry.module.name}`;
      for (let count = 1; names.has(entry.name) || isTaken(entry.name); count++)
        entry.name = count === 1 ? qualified : `${qualified}${count}`;
      names.add(entry.name);
    }
    this.#names = undefined;
    return Array.from(this.#entries.values(), (entry) => this.#beanOf(entry));
  }

  has(name: string): boolean {
    return [...this.#entries.values()].some((entry) => entry.name === name);
  }

  classes(): Class[] {
    return [...new Set([...this.modules.values()].flatMap((module) => this.classesIn(module)))];
  }

  /** Those of its providers and controllers, and its helpers' if they have an enforced annotation. */
  classesIn(module: Module): Class[] {
    const helpers = helpersOf(module).flatMap((each) => this.#classesOf(each));
    const providers = [...module.providers.values(), ...module.controllers.values()];
    return [
      ...providers.flatMap((each) => (this.#entries.has(each.id) ? this.#classesOf(each) : [])),
      ...helpers.filter(this.hosting.isAnnotatedClass),
    ];
  }

  controllersIn({ controllers }: Module): Class[] {
    return [...controllers.values()].flatMap((each) => this.#classesOf(each));
  }

  /** Whether Nest makes an instance for each request or consumer. */
  isShortLived(provider: Provider): boolean {
    return this.#scopeOf(provider) !== 'singleton';
  }

  /** Once Nest has tried to make all singletons: whether one has failed, and with it Nest's boot. No hook tells that. */
  async hasFailed(): Promise<boolean> {
    const singletons = this.#providers().filter((each) => this.#scopeOf(each) === 'singleton');
    const outcomes = () => Promise.all(singletons.map(async (each) => each.settlementSignal?.asPromise()));
    await outcomes();
    // A module's controllers follow its providers.
    await new Promise((resolve) => setImmediate(resolve));
    return (await outcomes()).some(Boolean);
  }

  namesOf(type: Class): readonly string[] {
    if (!this.#names) {
      this.#names = new Map();
      for (const { provider, name } of this.#entries.values())
        for (const each of this.#classesOf(provider)) this.#noteName(each, name);
    }
    return this.#names.get(type) ?? [];
  }

  #noteName(type: Class, name: string): void {
    const names = this.#names?.get(type) ?? [];
    if (!names.includes(name)) this.#names?.set(type, [...names, name]);
  }

  singletonName(instance: object): string | undefined {
    for (const { provider, name } of this.#entries.values())
      if (instanceOf(provider) === instance && this.#scopeOf(provider) === 'singleton') return name;
    return undefined;
  }

  made(): object[] {
    return [...this.#providers(), ...[...this.modules.values()].flatMap(helpersOf)]
      .filter(({ metatype, isAlias }) => metatype && !isAlias)
      .flatMap((each) => [instanceOf(each), ...each.getStaticTransientInstances().map((held) => held?.instance)])
      .filter((instance): instance is object => typeof instance === 'object' && instance !== null);
  }

  unknownDependencies(): HeddleError[] {
    const hidden = [...this.#entries.values()].filter(({ provider }) => hidesTokens(provider));
    if (hidden.length === 0) return [];
    const summary = 'A rule with "mayNotUse" cannot be checked: no metadata says what some constructors take.';
    const hint = 'Compile with emitDecoratorMetadata. tsx cannot, so give --nest the compiled file.';
    return [new HeddleError('INVALID_CONFIG', summary, { details: hidden.map(({ name }) => name), hint })];
  }

  /** An aspect's advice is read from the config alone. */
  strayAspects(app: App): HeddleError[] {
    const aspects = this.#providers()
      .map(({ metatype }): unknown => metatype)
      .filter(this.hosting.isAspect);
    const hint = 'List it in "classes" of HeddleModule.forRoot(). It gets providers in fields, by name.';
    return aspects
      .filter((type) => !app.has(type))
      .map(
        ({ name }) =>
          new HeddleError('INVALID_CONFIG', `The aspect ${name} is only a provider, so its advice would never run.`, {
            hint,
          }),
      );
  }

  #beanOf(entry: Entry): HostedBean {
    const { provider, module, name } = entry;
    const { token, inject, metatype } = provider;
    const [type] = this.#classesOf(provider);
    // The providers of HeddleModule are named after the app's own beans.
    const nameOf = (used: Provider) =>
      this.#entries.get(used.id)?.name ?? (used.host?.providers.has(NEST_CONFIG) ? String(used.token) : []);
    return {
      name,
      type,
      replaces: token !== type && !provider.isAlias && this.hosting.canWeave(token) ? token : undefined,
      form: inject ? 'factory' : metatype ? 'class' : 'value',
      scope: this.#scopeOf(provider),
      where: `Nest's ${module.name}`,
      dependencies: this.#usedBy(entry).flatMap(nameOf),
      get: () => this.#instanceOf(entry),
    };
  }

  #usedBy({ provider, module }: Entry): Provider[] {
    return tokensOf(provider).flatMap((token) => providerFor(module, token) ?? []);
  }

  /** What a factory gives is taken to be of its token's class, until it is there. */
  #classesOf(provider: Provider): Class[] {
    const { token, inject, metatype, isAlias } = provider;
    if (isAlias) return [];
    const types: unknown[] = inject
      ? [token, ...(this.#given.get(provider.id) ?? [])]
      : [metatype ?? this.hosting.classOf(instanceOf(provider))];
    return [...new Set(types)].filter(this.hosting.canWeave);
  }

  #nameOf({ token, subtype, metatype, inject }: Provider): string {
    // The token of a global guard or the like is random.
    if (subtype) return (inject ? '' : metatype && beanNameOf(metatype as Class)) || subtype;
    const name = typeof token === 'function' ? beanNameOf(token as Class) : token;
    return (typeof name === 'string' ? name : name.description) || 'provider';
  }

  #scopeOf(provider: Provider): HostedBean['scope'] {
    this.#requestScoped ??= this.#findRequestScoped();
    return this.#requestScoped.has(provider.id) ? 'request' : provider.isTransient ? 'prototype' : 'singleton';
  }

  /** Request scope spreads to all that need it. Nest's own answer is wrong, and stays so, if it is asked during its boot. */
  #findRequestScoped(): Set<string> {
    const { REQUEST } = this.nest.common.Scope;
    const users = new Map<string, string[]>();
    const found = new Set<string>();
    for (const [user, entry] of this.#entries) {
      if (entry.provider.scope === REQUEST) found.add(user);
      for (const { id, scope } of this.#usedBy(entry)) {
        (users.get(id) ?? users.set(id, []).get(id)!).push(user);
        if (scope === REQUEST) found.add(id);
      }
    }
    for (const next of found) for (const user of users.get(next) ?? []) found.add(user);
    return found;
  }

  #providers(): Provider[] {
    return Array.from(this.#entries.values(), ({ provider }) => provider);
  }

  #instanceOf({ provider, module, name }: Entry): unknown {
    const { ContextIdFactory, ModuleRef } = this.nest.core;
    if (this.#scopeOf(provider) !== 'singleton') {
      const moduleRef = module.providers.get(ModuleRef)!.instance as ModuleRef;
      return moduleRef.resolve(provider.token, ContextIdFactory.getByRequest(this.#request()!));
    }
    // Until then Nest holds a blank object in its place.
    if (!provider.metatype || provider.initTime !== undefined) return provider.instance;
    throw new HeddleError('BEAN_NOT_FOUND', `Nest has not made "${name}" yet.`, {
      hint: 'Take it in a field and not as an argument, and first use it in a "ready" step or later.',
    });
  }

  #request(): object | undefined {
    try {
      return this.app?.get<object>('request');
    } catch {
      return undefined;
    }
  }
}

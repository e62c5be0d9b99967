// What Nest's modules declare: their providers and controllers, and which needs which. It holds before any is made.
import type { ModulesContainer } from '@nestjs/core';
import type { Class } from '../../index.js';
import type { Nest } from './load.js';

export type Module = NonNullable<ReturnType<ModulesContainer['get']>>;
export type Provider = NonNullable<ReturnType<Module['providers']['get']>>;

const failed = new WeakSet<Provider>();

interface Injected {
  readonly index: number;
  readonly param: unknown;
}

/** Nothing if making it has failed, after which Nest 11 throws at each read. */
export function instanceOf(provider: Provider): unknown {
  if (failed.has(provider)) return undefined;
  try {
    return provider.instance;
  } catch {
    return void failed.add(provider);
  }
}

/** What Nest makes beside providers and controllers: the module's own class, and the guards, pipes and middleware it names. */
export function helpersOf({ providers, metatype, injectables, middlewares }: Module): Provider[] {
  return [providers.get(metatype) ?? [], ...injectables.values(), ...middlewares.values()].flat();
}

/** The tokens that it asks for. The keys are those of TypeScript's metadata and of Nest's `@Inject`. */
export function tokensOf({ inject, metatype }: Pick<Provider, 'inject' | 'metatype'>): unknown[] {
  if (inject) return inject.map((each) => (typeof each === 'object' && each && 'token' in each ? each.token : each));
  if (!metatype) return [];
  const fields: { type: unknown }[] = Reflect.getMetadata('self:properties_metadata', metatype) ?? [];
  return [...parametersOf(metatype as Class), ...fields.map(({ type }) => type)].map(withoutForwardRef);
}

/** Whether this version of Nest records `@Inject` where `tokensOf` looks. */
export function canReadTokens({ common }: Nest): boolean {
  // oxlint-disable-next-line typescript/no-extraneous-class -- only its metadata matters
  class Sample {}
  common.Inject('argument')(Sample, undefined, 0);
  common.Inject('field')(Sample.prototype, 'field');
  return tokensOf({ metatype: Sample }).join() === 'argument,field';
}

function parametersOf(type: Class): unknown[] {
  const tokens: unknown[] = [...(Reflect.getMetadata('design:paramtypes', type) ?? [])];
  for (const { index, param } of (Reflect.getMetadata('self:paramtypes', type) ?? []) as Injected[])
    tokens[index] = param;
  return tokens;
}

/** Whether its constructor has a parameter of which no metadata tells, as after a compiler that emits none. */
export function hidesTokens({ inject, metatype }: Provider): boolean {
  if (inject || !metatype || Reflect.hasMetadata('design:paramtypes', metatype)) return false;
  const known = parametersOf(metatype as Class);
  return Array.from({ length: metatype.length }, (_, index) => known[index]).includes(undefined);
}

function withoutForwardRef(token: unknown): unknown {
  const later = typeof token === 'object' && (token as { forwardRef?: () => unknown } | null)?.forwardRef;
  return later ? later() : token;
}

/** The provider that `module` gets for the token, past aliases. */
export function providerFor(module: Module, token: unknown, aliases = new Set<Provider>()): Provider | undefined {
  const found = module.providers.get(token as string) ?? exportedTo(module, token as string);
  if (!found?.isAlias || aliases.has(found)) return found;
  return providerFor(found.host ?? module, withoutForwardRef(found.inject![0]), aliases.add(found));
}

function exportedTo(module: Module, token: string): Provider | undefined {
  const visible = new Set(module.imports);
  // A set's loop also visits what is added during it.
  for (const next of visible) {
    if (!next) continue;
    if (next.exports.has(token) && next.providers.has(token)) return next.providers.get(token);
    for (const inner of next.imports) if (inner && next.exports.has(inner.metatype)) visible.add(inner);
  }
  return undefined;
}

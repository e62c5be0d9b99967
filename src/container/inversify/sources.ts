// The three ways in which inversify is a source of instances.
import type { Definition, InstanceSource } from '../definition/definition.js';
import { hooksOrDispose, namedHooks } from '../definition/lifecycle-methods.js';
import { CLASS_TRAITS } from '../definition/sources.js';
import { inversifyFields as foreignFields, preDestroyMethods } from './metadata.js';

/** A class in `classes` or `beans` that uses inversify's decorators: inversify constructs it, and we do the rest. */
export function injectableSource(create: () => unknown): InstanceSource {
  const hooks = (bean: Definition, instance: unknown) => hooksOrDispose(bean, instance, preDestroyMethods(bean.type!));
  return { ...CLASS_TRAITS, create, awaited: true, foreignFields, hooks };
}

/** One binding. inversify creates each instance when it sees fit, and the bridge hands it to the scheduler. */
export function bindingSource(isClass: boolean, release: (() => unknown) | undefined): InstanceSource {
  const source = { form: 'binding', managed: true, foreignFields, release } as const;
  // What a function computes is a finished object, like a factory's result.
  return isClass ? { ...source, fromConstructor: true, hooks: namedHooks } : source;
}

/** An id as a bean name: asks inversify for the id. The instance is managed under the definition of its binding. */
export function idSource(create: () => unknown, delegate: NonNullable<InstanceSource['delegate']>): InstanceSource {
  return { form: 'binding', managed: false, create, awaited: true, delegate };
}

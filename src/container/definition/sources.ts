// The sources of instances that the config can name: `{ class }`, `{ factory }`, `{ value }`, `{ live }` and the rest.
import { constructorOwner, parameterCount, parameterSpecs } from './constructors.js';
import { NONE, type Definition, type DependencySpec, type InstanceSource } from './definition.js';
import { inversifyFields } from './inversify-metadata.js';
import { hooksOrDispose } from './lifecycle-methods.js';
import { isReference } from './references.js';

export const CLASS_SOURCE: InstanceSource = {
  form: 'class',
  managed: true,
  signature(definition) {
    const owner = constructorOwner(definition.type!);
    const required = parameterCount(owner);
    return { specs: listedArguments(definition) ?? parameterSpecs(owner, required), required };
  },
  create: ({ type }, args) => Reflect.construct(type!, args),
  autowires: true,
  hooks: hooksOrDispose,
};

export const FACTORY_SOURCE: InstanceSource = {
  form: 'factory',
  managed: true,
  signature: (definition) => ({
    specs: listedArguments(definition) ?? NONE,
    required: parameterCount(definition.options.factory!),
  }),
  create: ({ options: { factory } }, args) => factory!(...args),
  awaited: true,
  // A factory may return what it got from an inversify container.
  foreignFields: inversifyFields,
  hooks: hooksOrDispose,
};

/** Computed at each use. What it gives belongs to someone else, so it is neither awaited, advised nor closed. */
export const LIVE_SOURCE: InstanceSource = {
  form: 'live',
  managed: false,
  signature: (definition) => FACTORY_SOURCE.signature!(definition),
  create: ({ options: { factory } }, args) => factory!(...args),
};

/**
 * The array for an `all(Type)`. A member that is `several` gives an array itself.
 *
 * @param live Whether the array is made anew at each read of its field.
 */
export function listSource(
  members: readonly Definition[],
  several: ReadonlySet<Definition>,
  live: boolean,
): InstanceSource {
  return {
    form: live ? 'live' : 'factory',
    managed: false,
    isList: true,
    signature: () => ({ specs: members.map((definition) => ({ definition })), required: 0 }),
    // A set, since a factory may hand on what is another member already.
    create: (_, args) => [...new Set(args.flatMap((arg, index) => (several.has(members[index]!) ? arg : [arg])))],
  };
}

/** What `decorate` makes of the instance of `inner`. That instance keeps its advice and its hooks. */
export function decoratorSource(inner: Definition, decorate: (instance: unknown) => unknown): InstanceSource {
  const live = inner.source.form === 'live';
  return {
    form: live ? 'live' : 'factory',
    managed: false,
    signature: () => ({ specs: [{ definition: inner }], required: 1 }),
    create: (_, [instance]) => decorate(instance),
    awaited: !live,
    delegate: { definition: () => inner.undecorated, pending: () => undefined },
  };
}

export const VALUE_SOURCE: InstanceSource = { form: 'value', managed: false };

/** Each request is given the instance when it opens. */
export const SUPPLIED_SOURCE: InstanceSource = { form: 'supplied', managed: false };

/** For an object that is no bean, such as a bootstrap class's instance. The container only injects its fields. */
export const UNREGISTERED_SOURCE: InstanceSource = { form: 'class', managed: true, autowires: true };

function listedArguments({ options }: Definition): DependencySpec[] | undefined {
  return options.inject?.map((key) => (isReference(key) ? key.spec : { bean: key, optional: false }));
}

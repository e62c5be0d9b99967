// The sources of instances that the config can name: `{ class }`, `{ factory }`, `{ value }`, `{ live }` and the rest.
import { constructorOwner, parameterCount, parameterSpecs } from './constructors.js';
import {
  NONE,
  type Definition,
  type DependencySpec,
  type ForeignClasses,
  type InstanceSource,
  type Signature,
} from './definition.js';
import { hooksOrDispose } from './lifecycle-methods.js';
import { isReference } from './references.js';

/** What holds for a bean that is a class, whoever calls its constructor. */
export const CLASS_TRAITS = {
  form: 'class',
  managed: true,
  ownsInstance: true,
  fromConstructor: true,
  sameClassEachTime: true,
} as const satisfies InstanceSource;

export const CLASS_SOURCE: InstanceSource = {
  ...CLASS_TRAITS,
  onlyConstructs: true,
  signature(definition) {
    const owner = constructorOwner(definition.type!);
    const required = parameterCount(owner);
    return { specs: listedArguments(definition) ?? parameterSpecs(owner, required), required };
  },
  create: ({ type }, args) => Reflect.construct(type!, args),
  hooks: hooksOrDispose,
};

/** A factory may return what it got from another container, whose fields are then left alone. */
export function factorySource({ injectedFields }: ForeignClasses): InstanceSource {
  return {
    form: 'factory',
    managed: true,
    ownsInstance: true,
    signature: factorySignature,
    create: callFactory,
    awaited: true,
    foreignFields: injectedFields,
    hooks: hooksOrDispose,
  };
}

/** Computed at each use. What it gives belongs to someone else, so it is neither awaited, advised nor closed. */
export const LIVE_SOURCE: InstanceSource = {
  form: 'live',
  managed: false,
  computedAtEachUse: true,
  givenAtRunTime: true,
  signature: factorySignature,
  create: callFactory,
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
    computedAtEachUse: live,
    isList: true,
    signature: () => ({ specs: members.map((definition) => ({ definition })), required: 0 }),
    // A set, since a factory may hand on what is another member already.
    create: (_, args) => [...new Set(args.flatMap((arg, index) => (several.has(members[index]!) ? arg : [arg])))],
  };
}

/** What `decorate` makes of the instance of `inner`. That instance keeps its advice and its hooks. */
export function decoratorSource(inner: Definition, decorate: (instance: unknown) => unknown): InstanceSource {
  const live = inner.source.computedAtEachUse === true;
  return {
    form: live ? 'live' : 'factory',
    managed: false,
    computedAtEachUse: live,
    signature: () => ({ specs: [{ definition: inner }], required: 1 }),
    create: (_, [instance]) => decorate(instance),
    awaited: !live,
    delegate: { definition: () => inner.undecorated, pending: () => undefined },
  };
}

export const VALUE_SOURCE: InstanceSource = { form: 'value', managed: false, constant: true };

export const SUPPLIED_SOURCE: InstanceSource = {
  form: 'supplied',
  managed: false,
  supplied: true,
  givenAtRunTime: true,
};

/** For an object that is no bean, such as a bootstrap class's instance. The container only injects its fields. */
export const UNREGISTERED_SOURCE: InstanceSource = CLASS_TRAITS;

function factorySignature(definition: Definition): Signature {
  return { specs: listedArguments(definition) ?? NONE, required: parameterCount(definition.options.factory!) };
}

function callFactory({ options: { factory } }: Definition, args: unknown[]): unknown {
  return factory!(...args);
}

function listedArguments({ options }: Definition): DependencySpec[] | undefined {
  return options.inject?.map((key) => (isReference(key) ? key.spec : { bean: key, optional: false }));
}

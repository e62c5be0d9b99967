// The sources of instances that the config can name: `{ class }`, `{ factory }`, `{ value }` and `{ supplied }`.
import { constructorOwner, parameterCount, parameterSpecs } from './constructors.js';
import { NONE, type Definition, type DependencySpec, type InstanceSource } from './definition.js';
import { inversifyFields } from './inversify-metadata.js';
import { hooksOrDispose } from './lifecycle-methods.js';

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

export const VALUE_SOURCE: InstanceSource = { form: 'value', managed: false };

/** Each request is given the instance when it opens. */
export const SUPPLIED_SOURCE: InstanceSource = { form: 'supplied', managed: false };

/** For an object that is no bean, such as a bootstrap class's instance. The container only injects its fields. */
export const UNREGISTERED_SOURCE: InstanceSource = { form: 'class', managed: true, autowires: true };

function listedArguments({ options }: Definition): DependencySpec[] | undefined {
  return options.inject?.map((key) => ({ bean: key, optional: false }));
}

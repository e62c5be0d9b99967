// What inversify's decorators say about a class, in the container's own terms.
import { isClass, type Class, type MemberName } from '../../meta/reflect/classes.js';
import type { BeanKey, DependencySpec, ForeignClasses, Hooks, Signature } from '../definition/definition.js';
import {
  injectableScope,
  injectionsOf,
  inversifyFields,
  needsInversify,
  postConstructMethods,
  preDestroyMethods,
  type Injection,
} from './metadata.js';

/** The two that it adds are for building such a class without inversify. */
export interface InversifyClasses extends ForeignClasses {
  /** What the arguments and fields ask for, if the class is written for inversify. */
  specsOf(type: Class): (Signature & { readonly fields: ReadonlyMap<MemberName, DependencySpec> }) | undefined;
  hooksOf(type: Class): Pick<Hooks, 'init' | 'destroy'>;
}

// inversify's request is one resolution, which is nearest to a prototype.
const SCOPES = { Singleton: 'singleton', Transient: 'prototype', Request: 'prototype' } as const;

export const INVERSIFY_CLASSES: InversifyClasses = {
  scopeOf(type) {
    const scope = injectableScope(type);
    return scope && SCOPES[scope];
  },
  injectedFields: inversifyFields,
  specsOf(type) {
    if (!needsInversify(type)) return undefined;
    const { args, fields } = injectionsOf(type);
    const fieldSpecs = new Map(fields.map(([field, injection]) => [field, specOf(injection)]));
    return { specs: args.map(specOf), required: 0, fields: fieldSpecs };
  },
  hooksOf: (type) => ({ init: [...postConstructMethods(type)], destroy: [...preDestroyMethods(type)] }),
};

/** A symbol stands for the bean that its description names. */
function specOf(injection: Injection | undefined): DependencySpec {
  if (!injection) return { value: undefined };
  const { id, isMultiple, optional } = injection;
  if (isClass(id) && isMultiple) return { all: id };
  return { bean: typeof id === 'symbol' ? id.description : (id as BeanKey), optional };
}

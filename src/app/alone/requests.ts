// Says what a class asks for in the terms of `BeanRequest`, whether it is written for Heddle or for inversify.
import type { BeanKey, Definition, DependencySpec, Signature } from '../../container/definition/definition.js';
import { injectionsOf, needsInversify, type Injection } from '../../container/definition/inversify-metadata.js';
import { beanNameOf } from '../../container/definition/read.js';
import type { Registry } from '../../container/definition/registry.js';
import { CLASS_SOURCE } from '../../container/definition/sources.js';
import { declaredFields } from '../../container/wiring/resolver.js';
import { isClass, type MemberName } from '../../meta/reflect/classes.js';
import type { BeanRequest } from './types.js';

export function specsOf(bean: Definition): Signature & { readonly fields: ReadonlyMap<MemberName, DependencySpec> } {
  const fields = declaredFields(bean, bean.type);
  const injections = needsInversify(bean.type!) && !bean.options.inject ? injectionsOf(bean.type!) : undefined;
  if (!injections) return { ...CLASS_SOURCE.signature!(bean), fields };
  const properties = injections.fields.map(([field, injection]) => [field, specOf(injection)] as const);
  return {
    specs: injections.args.map(specOf),
    required: 0,
    fields: new Map([...properties, ...fields]),
  };
}

/** A symbol stands for the bean that its description names. */
function specOf(injection: Injection | undefined): DependencySpec {
  if (!injection) return { value: undefined };
  const { id, isMultiple, optional } = injection;
  if (isClass(id) && isMultiple) return { all: id };
  return { bean: typeof id === 'symbol' ? id.description : (id as BeanKey), optional };
}

/** Undefined for a setting or a plain value. */
export function requestFor(spec: DependencySpec, field: string | undefined, owner: Definition, registry: Registry) {
  if ('bean' in spec) return requestOf(spec.bean ?? field!, field, spec.optional ? 'optional' : 'required', registry);
  if (!('all' in spec)) return undefined;
  const members = registry
    .declaredAs(spec.all)
    .filter(({ type }) => type !== owner.type)
    .toSorted((a, b) => a.order - b.order)
    .map(({ name }) => requestOf(name, undefined, 'required', registry));
  const list: BeanRequest = {
    names: [`${beanNameOf(spec.all)}s`],
    field,
    type: spec.all,
    how: 'required',
    defined: false,
    members,
  };
  return list;
}

export function requestOf(
  key: BeanKey,
  field: string | undefined,
  how: BeanRequest['how'],
  registry: Registry,
): BeanRequest {
  const candidates = registry.candidates(key);
  const bean = candidates.length === 1 ? candidates[0]! : undefined;
  const asked = typeof key === 'string' ? key : beanNameOf(key);
  // An override is often a plain object, and the class that it stands for has the methods.
  const type = bean?.undecorated.type ?? bean?.otherTypes[0] ?? (typeof key === 'string' ? undefined : key);
  const names = bean ? [...new Set([bean.name, ...bean.aliases, asked])] : [asked];
  return { names, field, type, how, defined: bean !== undefined, value: bean?.undecorated.options.value };
}

// Says what a class asks for in the terms of `BeanRequest`, whether it is written for Heddle or for inversify.
import type { BeanKey, Definition, DependencySpec, Signature } from '../../container/definition/definition.js';
import { beanNameOf } from '../../container/definition/read.js';
import type { Registry } from '../../container/definition/registry.js';
import { CLASS_SOURCE } from '../../container/definition/sources.js';
import { declaredFields } from '../../container/wiring/resolver.js';
import type { MemberName } from '../../meta/reflect/classes.js';
import type { AppContext } from '../boot/context.js';
import type { BeanRequest } from './types.js';

export function specsOf(
  bean: Definition,
  { bridge }: AppContext,
): Signature & { readonly fields: ReadonlyMap<MemberName, DependencySpec> } {
  const fields = declaredFields(bean, bean.type);
  const foreign = bean.options.inject ? undefined : bridge.classes.specsOf(bean.type!);
  if (!foreign) return { ...CLASS_SOURCE.signature!(bean), fields };
  return { ...foreign, fields: new Map([...foreign.fields, ...fields]) };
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

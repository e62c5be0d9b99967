// What a holder has, and where each member comes from.
import { isLanguagePrototype } from '../../support/values.js';
import { categoriesFor, chooseCategory } from '../patching/dispatch.js';
import { isAsync, methodIn } from '../reflect/functions.js';
import { isReadOnlySetter } from './members.js';
import { overloadTable, type ParameterType } from './overloads.js';
import {
  chainOf,
  classWithPrototype,
  declaredMember,
  isChanged,
  ownCore,
  slotOf,
  states,
  type ChangeKind,
  type NamePattern,
} from '../patching/state.js';
import { isClass, type Class, type MemberName } from '../reflect/classes.js';

export interface MetaMember {
  readonly name: MemberName;
  /** `added` and `replaced` hold for a change on a superclass too: `owner` tells them apart. */
  readonly origin: 'declared' | 'inherited' | 'added' | 'replaced';
  /** The class that declares it or was changed; for a single object's own member, that object. */
  readonly owner: object;
  /** The kinds of change that lie on the owner's member, newest first. */
  readonly changes: readonly (ChangeKind | 'category')[];
  /** The mixin or category, if the newest change is one. */
  readonly source: Class | undefined;
}

/** A method as it was when it was looked up. */
export interface MetaMethod extends MetaMember {
  readonly arity: number;
  readonly async: boolean;
  /** The parameter types of each `overload`. */
  readonly overloads: readonly (readonly ParameterType[])[];
  /** Calls this very method, whatever has replaced it since, and past interceptors and advice. */
  invoke(receiver: unknown, args?: readonly unknown[]): unknown;
}

export interface MetaProperty extends MetaMember {
  readonly writable: boolean;
}

export interface MetaHook {
  readonly kind: 'intercept' | 'methodMissing' | 'propertyMissing';
  readonly owner: object;
  /** Nothing for an interceptor. */
  readonly pattern: NamePattern | undefined;
}

export interface ResolvedMember {
  readonly descriptor: PropertyDescriptor;
  readonly member: MetaMember;
}

const OF_EVERY_CLASS = new Set<MemberName>(['length', 'name', 'prototype', 'arguments', 'caller']);

/** The member that a read of `name` would find now, categories in use included. Missing hooks are not asked. */
export function resolve(holder: object, name: MemberName): ResolvedMember | undefined {
  // Names often come from outside, and these two lead to the class and its prototype.
  if (name === 'constructor' || name === '__proto__') return undefined;
  const chain = chainOf(holder);
  const category = chooseCategory(categoriesFor(holder, name));
  const at = chain.find((next) => (category ? states.get(next)?.categories.includes(category) : ownCore(next, name)));
  if (!at) return undefined;

  const slot = slotOf(at, name);
  const layers = (slot?.layers ?? []).toReversed();
  const kinds = layers.flatMap(({ kind }) => (kind === 'assigned' || kind === 'placeholder' ? [] : [kind]));
  const changes = category ? (['category', ...kinds] as const) : kinds;
  const existed = chainOf(at).some((next) => declaredMember(next, name));
  const origin =
    changes.length > 0 ? (existed ? 'replaced' : 'added') : isOwnLevel(holder, at) ? 'declared' : 'inherited';
  return {
    descriptor: category?.descriptor ?? ownCore(at, name)!,
    member: { name, origin, owner: ownerOf(at), changes, source: category?.category ?? layers[0]?.source },
  };
}

export function asMethod(resolved: ResolvedMember | undefined): MetaMethod | undefined {
  const method = methodIn(resolved?.descriptor);
  if (!resolved || !method) return undefined;
  return {
    ...resolved.member,
    arity: method.length,
    async: isAsync(method),
    overloads: overloadTable(method)?.overloads.map(({ types }) => [...types]) ?? [],
    invoke: (receiver, args = []) => Reflect.apply(method, receiver, args),
  };
}

export function asProperty(resolved: ResolvedMember | undefined): MetaProperty | undefined {
  if (!resolved || methodIn(resolved.descriptor)) return undefined;
  const descriptor: { writable?: boolean; set?: unknown } = resolved.descriptor;
  const { writable, set } = descriptor;
  return { ...resolved.member, writable: writable ?? (set !== undefined && !isReadOnlySetter(set)) };
}

/** Nearest first, without what every object or class has from the language. */
export function listMembers(holder: object): ResolvedMember[] {
  const names = chainOf(holder).flatMap((next) => {
    const touched = (name: MemberName) =>
      isChanged(slotOf(next, name)) || states.get(next)?.categories.some((each) => each.name === name);
    return Reflect.ownKeys(next).filter((name) => !isFromLanguage(next, name) || touched(name));
  });
  return [...new Set(names)].flatMap((name) => resolve(holder, name) ?? []);
}

/** Nearest owner first; an owner's interceptors, then its missing hooks, newest first. */
export function listHooks(holder: object): MetaHook[] {
  return chainOf(holder).flatMap((next): MetaHook[] => {
    const { interceptors = [], hooks = [] } = states.get(next) ?? {};
    const owner = ownerOf(next);
    return [
      ...interceptors.map((): MetaHook => ({ kind: 'intercept', owner, pattern: undefined })),
      ...hooks.toReversed().map(({ call, pattern }): MetaHook => {
        return { kind: call ? 'methodMissing' : 'propertyMissing', owner, pattern };
      }),
    ];
  });
}

function isFromLanguage(holder: object, name: MemberName): boolean {
  if (isLanguagePrototype(holder)) return true;
  if (isClass(holder)) return OF_EVERY_CLASS.has(name) || name === Symbol.metadata;
  // Missing hooks keep a copy of it above the class.
  return name === Symbol.hasInstance && !Object.getOwnPropertyDescriptor(holder, name)?.configurable;
}

function ownerOf(holder: object): object {
  return classWithPrototype(holder) ?? holder;
}

/** For a single object, what its own class declares is not inherited. */
function isOwnLevel(holder: object, at: object): boolean {
  return at === holder || (!isClass(holder) && !classWithPrototype(holder) && at === chainOf(holder)[1]);
}

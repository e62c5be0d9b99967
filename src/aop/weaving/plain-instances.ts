// Searching each new instance for functions of its own costs many times more than building it. For most classes a far
// cheaper test is exact, since their code can only ever give an instance ordinary fields.
import {
  findDescriptor,
  isClassSyntax,
  lineage,
  prototypeOf,
  sourceOf,
  type Class,
} from '../../meta/reflect/classes.js';
import { methodIn } from '../../meta/reflect/functions.js';
import { hasChanges, prototypesOf } from '../../meta/weaving-support.js';
import { compileFunction } from '../../support/codegen.js';

/** `this` in any role but `this.name`: handed to other code, or given a computed key. */
const THIS_ESCAPES = /\bthis\b(?!\.)/;

/** Whether every own member of the class's instances is an enumerable field with a string for a key, as the sample's are. */
export function hasOnlyPlainFields(type: Class, sample: object): boolean {
  const isPlain = (key: string | symbol) => {
    const member = Object.getOwnPropertyDescriptor(sample, key)!;
    return typeof key === 'string' && member.enumerable && 'value' in member;
  };
  const keepsThis = (owner: Class) => sourceOf(owner).startsWith('class') && !THIS_ESCAPES.test(sourceOf(owner));
  return lineage(type).every(keepsThis) && Reflect.ownKeys(sample).every(isPlain);
}

/** `this.name = …` and `this.name.…`. Neither hands `this` on, unless the name is that of an inherited member. */
const USE_OF_FIELD = /\bthis\.(#?[\w$]+)\s*(?=[=.])/g;
const MAY_SEE_PROTOTYPE = /\b(?:this|return|eval)\b|\bsuper\b(?!\()|\bnew\b\s*[./]/;

/**
 * Whether constructing the class only fills fields, and so goes the same way on any prototype. A constructor that calls
 * a method could tell, since it must not meet advice. In doubt the answer is no.
 */
function onlyFillsFields(type: Class): boolean {
  const base = prototypeOf(type);
  if (prototypesOf(base).some(hasChanges)) return false;
  for (let owner = type; owner !== Function.prototype; owner = Object.getPrototypeOf(owner)) {
    if (!isClassSyntax(owner)) return false;
    const code = withoutMethods(owner).replace(USE_OF_FIELD, (use, name: string) =>
      findDescriptor(base, name) ? use : '',
    );
    if (MAY_SEE_PROTOTYPE.test(code)) return false;
  }
  return true;
}

/** The class's source, without those methods and accessors that are still as they were written. */
function withoutMethods(type: Class): string {
  let source = sourceOf(type);
  for (const holder of [prototypeOf(type), type]) {
    for (const key of Reflect.ownKeys(holder)) {
      const member: { get?: object; set?: object; enumerable?: boolean } = Object.getOwnPropertyDescriptor(
        holder,
        key,
      )!;
      // It was assigned, so its text may be part of the constructor's.
      if (member.enumerable) continue;
      for (const fn of [methodIn(member as PropertyDescriptor), member.get, member.set]) {
        const parts = fn ? source.split(sourceOf(fn)) : [];
        // Of two places with that text, only one is the member.
        if (parts.length === 2) source = parts.join('');
      }
    }
  }
  return source;
}

/** How a bean's plain instances get their advice. */
export interface PlainInstances {
  readonly type: Class;
  readonly base: object | null;
  /** The woven prototype, if they need it. */
  readonly prototype: object | undefined;
  /** An empty subclass whose prototype that is, if there is one. */
  readonly subclass: Class | undefined;
}

type Weave = (instance: object) => unknown;

/** Weaves a new instance. With `type`, the instances that it gets must be made by that, in place of the bean's class. */
export type Preparer = Weave & { readonly type?: Class };

/**
 * Weaves instances of such a class: gives them the prototype, if there is one, or else leaves them alone.
 *
 * @param otherwise Gets an instance that holds a function, is of another class, or is frozen.
 */
export function plainWeaver({ type, base, prototype, subclass }: PlainInstances, otherwise: Weave): Preparer {
  if (!prototype || !subclass || !onlyFillsFields(type)) return weaverOf(base, prototype, otherwise);
  // Changing an object's prototype costs several times as much as building it, so these are built on the woven one.
  const startAgain: Weave = (instance) => otherwise(Object.setPrototypeOf(instance, base));
  return Object.assign(weaverOf(prototype, undefined, startAgain), { type: subclass });
}

/** Generated for each class where that is allowed, so that V8 sees one shape there. */
function weaverOf(expected: object | null, prototype: object | undefined, otherwise: Weave): Weave {
  // The read of `constructor` tells V8 the instance's shape, from which it knows the prototype without a call.
  const source = `return (instance) => {
    for (const key in instance) if (typeof instance[key] === 'function') return otherwise(instance);
    instance.constructor;
    if (Object.getPrototypeOf(instance) !== expected) return otherwise(instance);
    ${prototype ? 'if (!Reflect.setPrototypeOf(instance, prototype)) return otherwise(instance);' : ''}
  };`;
  type Factory = (...constants: Parameters<typeof weaverOf>) => Weave;
  const generated = compileFunction<Factory>(['expected', 'prototype', 'otherwise'], source);
  if (generated) return generated(expected, prototype, otherwise);
  return (instance) => {
    for (const key in instance) if (typeof instance[key as keyof object] === 'function') return otherwise(instance);
    const isDone =
      Object.getPrototypeOf(instance) === expected && (!prototype || Reflect.setPrototypeOf(instance, prototype));
    return isDone ? undefined : otherwise(instance);
  };
}

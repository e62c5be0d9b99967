// Searching each new instance for functions of its own costs many times more than building it. For most classes a far
// cheaper test is exact, since their code can only ever give an instance ordinary fields.
import { onlyFillsFields } from '../../meta/members/plain-fields.js';
import type { Class } from '../../meta/reflect/classes.js';
import { compileFunction } from '../../support/codegen.js';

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

// Searching each new instance for functions of its own costs many times more than building it. For most classes a far
// cheaper test is exact, since their code can only ever give an instance ordinary fields.
import { lineage, sourceOf, type Class } from '../../meta/reflect/classes.js';
import { compileFunction } from '../../meta/reflect/codegen.js';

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

type Weave = (instance: object) => unknown;

/**
 * Weaves instances of such a class: gives them the prototype, if there is one, or else leaves them alone. It is generated
 * for each class, so that V8 sees one shape there. Nothing where the process forbids generated code.
 *
 * @param otherwise Gets an instance that holds a function, is of another class, or is frozen.
 */
export function plainWeaver(base: object | null, prototype: object | undefined, otherwise: Weave): Weave | undefined {
  // The read of `constructor` tells V8 the instance's shape, from which it knows the prototype without a call.
  const source = `return (instance) => {
    for (const key in instance) if (typeof instance[key] === 'function') return otherwise(instance);
    instance.constructor;
    if (Object.getPrototypeOf(instance) !== base) return otherwise(instance);
    ${prototype ? 'if (!Reflect.setPrototypeOf(instance, prototype)) return otherwise(instance);' : ''}
  };`;
  type Factory = (...constants: Parameters<typeof plainWeaver>) => Weave;
  return compileFunction<Factory>(['base', 'prototype', 'otherwise'], source)?.(base, prototype, otherwise);
}

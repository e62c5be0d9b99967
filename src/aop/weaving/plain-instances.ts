// Searching each new instance for functions of its own costs many times more than building it. For most classes a far
// cheaper test is exact, since their code can only ever give an instance ordinary fields.
import { lineage, sourceOf, type Class } from '../../meta/reflect/classes.js';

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

/** For an instance of such a class. */
export function holdsFunction(instance: object): boolean {
  for (const key in instance) if (typeof (instance as Record<string, unknown>)[key] === 'function') return true;
  return false;
}

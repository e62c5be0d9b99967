// Whether a class's source shows that its instances can have only ordinary fields. It chooses faster paths, and no more.
import { findDescriptor, isClassSyntax, lineage, prototypeOf, sourceOf, type Class } from '../reflect/classes.js';
import { methodIn } from '../reflect/functions.js';
import { hasChanges, prototypesOf } from '../weaving-support.js';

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
export function onlyFillsFields(type: Class): boolean {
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

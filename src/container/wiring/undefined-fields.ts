// Finds the fields of an instance that injection by name may fill. Most are own properties that hold `undefined`. But a
// compiler may emit nothing for `taxService!: TaxService`, and a library may turn a field into a getter and a setter.
import { readClassSource } from '../../meta/reflect/class-source.js';
import { findDescriptor, lineage, sourceOf, type Class } from '../../meta/reflect/classes.js';
import { NONE } from '../definition/definition.js';
import type { Registry } from '../definition/registry.js';
import { lazyPattern } from '../../support/lazy-pattern.js';

/** `this.x`, `get x(` and `{ x, y } = this`. It may match in a string or a comment: it only says when to parse. */
const MENTION = lazyPattern(
  String.raw`\bthis(?:\??\.|\[['"])([\p{ID_Continue}$]+)|\bget ([\p{ID_Continue}$]+)\(|\{([^{}]*)\}\s*=\s*this\b`,
  'gu',
);
/** After `const self = this`, any member of anything may be one of the instance's. */
const ALIAS = lazyPattern(String.raw`\b(const|let|var)\s+[\p{ID_Continue}$]+\s*=\s*this\s*[;,\n]`, 'u');
const WORD = lazyPattern(String.raw`[\p{ID_Continue}$]+`, 'gu');
/** A getter that only reads a private field, as compilers write one for `accessor x`. */
const PLAIN_GETTER =
  /^[^{]*\{\s*return\s*(this\.#[^\s;}]+|_+(class)?private_?(field)?_?get\w*\(this,[^()]*\));?\s*\}$/i;

const mentions = new WeakMap<Class, Iterable<string>>();

/** @param recurs Whether further instances of the class will be looked at, so that reading its source is worth keeping. */
export function fieldsToFill(
  instance: object,
  type: Class | undefined,
  registry: Pick<Registry, 'knows' | 'named'>,
  recurs: boolean,
): string[] {
  // Not `Object.keys`, for which V8 would keep a cache with each class.
  const fields = Reflect.ownKeys(instance).filter((name): name is string => {
    const descriptor = Object.getOwnPropertyDescriptor(instance, name);
    if (typeof name !== 'string' || !descriptor?.enumerable) return false;
    if ('value' in descriptor) return descriptor.value === undefined;
    return descriptor.set !== undefined && registry.knows(name) && readsUndefined(instance, name);
  });
  if (type === undefined) return fields;
  const mentioned = (recurs && mentions.get(type)) || mentionedIn(type);
  if (recurs) mentions.set(type, mentioned);
  if (mentioned === NONE) return fields;
  for (const name of mentioned) {
    if (registry.named(name) && !isListed(instance, name) && isHiddenField(instance, type, name)) fields.push(name);
  }
  return fields;
}

function isListed(instance: object, name: string): boolean {
  return Object.prototype.propertyIsEnumerable.call(instance, name);
}

function mentionedIn(type: Class): Iterable<string> {
  let names: Set<string> | undefined;
  const classes = lineage(type);
  for (let index = 0; index < classes.length; index++) {
    const source = sourceOf(classes[index]!);
    if (!source.includes('this')) continue;
    names ??= new Set();
    if (ALIAS().test(source)) for (const word of source.match(WORD())!) names.add(word);
    for (let match = MENTION().exec(source); match; match = MENTION().exec(source)) {
      if (match[3] === undefined) names.add(match[1] ?? match[2]!);
      else for (const word of match[3].match(WORD()) ?? NONE) names.add(word);
    }
  }
  return names ?? NONE;
}

/** Whether a name that `Object.keys` does not list is a field all the same, and is undefined. */
function isHiddenField(instance: object, type: Class, name: string): boolean {
  // From the class's prototype and not the instance's, which may have advice around a getter.
  const found = Object.getOwnPropertyDescriptor(instance, name) ?? findDescriptor(type.prototype, name);
  if (found?.get && found.set) {
    return (
      (Object.hasOwn(instance, name) || isStorage(Reflect.get(found, 'get')!, type)) && readsUndefined(instance, name)
    );
  }
  if (findDescriptor(instance, name) || !Object.isExtensible(instance)) return false;
  // What the class reads and never assigns has to come from outside.
  const sources = lineage(type).flatMap((owner) => readClassSource(owner) ?? []);
  const mayAssign = sources.some(
    (each) => each.assigns.has(name) || (each.assignsUnknown && !name.endsWith('Service')),
  );
  return !mayAssign && sources.some(({ reads }) => reads.has(name));
}

/** Whether the getter stands for a field. One with logic that the user wrote in the class is never run. */
function isStorage(getter: object, type: Class): boolean {
  const source = sourceOf(getter);
  return PLAIN_GETTER.test(source) || !lineage(type).some((owner) => sourceOf(owner).includes(source));
}

function readsUndefined(instance: object, name: string): boolean {
  try {
    return Reflect.get(instance, name) === undefined;
  } catch {
    return false;
  }
}

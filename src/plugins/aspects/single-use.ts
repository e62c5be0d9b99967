// Values that reading uses up. They are told by their public members, so those of other realms and libraries count too.
import { types } from 'node:util';

/** Whether `value` itself is a stream, an iterator, or a fetch `Request` or `Response` that has a body. */
export function isSingleUse(value: object): boolean {
  const has = (method: string | symbol) => method in value && typeof Reflect.get(value, method) === 'function';
  if ('bodyUsed' in value) return 'body' in value && value.body !== null && has('arrayBuffer');
  // Node's and the web's streams are async iterables.
  if (has(Symbol.asyncIterator) || (has(Symbol.iterator) && has('next'))) return true;
  // A web stream's reader.
  if (has('releaseLock')) return has('read');
  if (!('readable' in value)) return false;
  // A stream of the old kind, such as form-data's, or a web TransformStream.
  return has('pipe') || (Symbol.toStringTag in value && String(value[Symbol.toStringTag]).endsWith('Stream'));
}

/**
 * Shows `root` and each object within it to `isLast`, once, nearest first, until that gives true. Getters are left alone,
 * since reading one may do anything.
 *
 * @param enters Whether to look inside that object.
 * @param widest How many parts of each object to look at.
 */
export function visitObjects(
  root: unknown,
  isLast: (value: object) => boolean,
  enters: (value: object) => boolean = () => true,
  widest = Infinity,
): void {
  if (typeof root !== 'object' || root === null || isLast(root)) return;
  // A set visits what is added to it while it is iterated.
  const found = new Set<object>().add(root);
  for (const holder of found) {
    if (ArrayBuffer.isView(holder) || !enters(holder)) continue;
    for (const part of partsOf(holder, widest)) {
      if (typeof part !== 'object' || part === null || found.has(part)) continue;
      found.add(part);
      if (isLast(part)) return;
    }
  }
}

function partsOf(holder: object, most: number): unknown[] {
  const parts: unknown[] = [];
  if (types.isMap(holder)) {
    for (const entry of Map.prototype.entries.call(holder)) if (parts.push(...entry) >= most) return parts;
  } else if (types.isSet(holder)) {
    for (const value of Set.prototype.values.call(holder)) if (parts.push(value) >= most) return parts;
  }
  for (const key of Object.getOwnPropertyNames(holder)) {
    if (parts.push(Object.getOwnPropertyDescriptor(holder, key)?.value) >= most) break;
  }
  return parts;
}

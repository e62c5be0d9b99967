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
 * `root` and each object within it, once, nearest first. Getters are left alone, since reading one may do anything.
 *
 * @param enters Whether to look inside that object.
 * @param widest How many parts of each object to look at.
 */
export function* objectsIn(
  root: unknown,
  enters: (value: object) => boolean = () => true,
  widest = Infinity,
): Generator<object> {
  if (typeof root !== 'object' || root === null) return;
  yield root;
  // A set visits what is added to it while it is iterated.
  const found = new Set([root]);
  for (const holder of found) {
    if (ArrayBuffer.isView(holder) || !enters(holder)) continue;
    let seen = 0;
    for (const part of partsOf(holder)) {
      if (++seen > widest) break;
      if (typeof part !== 'object' || part === null || found.has(part)) continue;
      found.add(part);
      yield part;
    }
  }
}

function* partsOf(holder: object): Generator {
  if (types.isMap(holder)) for (const entry of Map.prototype.entries.call(holder)) yield* entry;
  else if (types.isSet(holder)) yield* Set.prototype.values.call(holder);
  for (const key of Object.getOwnPropertyNames(holder)) yield Object.getOwnPropertyDescriptor(holder, key)?.value;
}

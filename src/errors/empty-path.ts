function toArray(this: Iterable<string>): string[] {
  return [...this];
}

const ACTS_AS_ARRAY: object = Object.create(Array.prototype, {
  [Symbol.isConcatSpreadable]: { value: true },
  [Symbol.toStringTag]: { value: 'Array' },
  [Symbol.for('nodejs.util.inspect.custom')]: { value: toArray },
  toJSON: { value: toArray },
});

/**
 * Acts as `[]`, but is no array. graphql-js takes an error whose `path` is an array for its own, and then sends it
 * without a message or the field's path.
 */
export function emptyPath(): readonly string[] {
  return Object.create(ACTS_AS_ARRAY);
}

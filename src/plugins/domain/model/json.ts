import { isLoaded, valueOf } from './associations.js';
import { modelOfObject } from './model.js';
import { Stateful, type Instance } from './state.js';

/** The objects being written now. It is not a parameter, since a class's own `toJSON` stands between the calls. */
const open = new Set<Instance>();

/** The id, the version, the fields and the loaded associations. */
export function toPlain(object: Instance): Record<string, unknown> {
  const model = modelOfObject(object);
  const plain: Record<string, unknown> = { id: object.id ?? null };
  if (model.version) plain.version = object.version ?? null;
  open.add(object);
  try {
    for (const property of model.properties) {
      const { name } = property;
      if (property.kind === 'scalar') plain[name] = object[name] ?? null;
      else if (isLoaded(object, property))
        plain[name] = nested(object[name] ?? (property.kind === 'collection' ? [] : null));
      else if (property.kind === 'reference') plain[name] = { id: valueOf(object, property) };
    }
  } finally {
    open.delete(object);
  }
  return plain;
}

function nested(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(nested);
  if (!(value instanceof Stateful)) return value;
  const object = value as Instance & { toJSON(): unknown };
  return open.has(object) ? { id: object.id ?? null } : object.toJSON();
}

import { HeddleError } from '../../errors/heddle-error.js';
import { isPlainObject } from '../../support/values.js';

/** Copies `source` into `target`. Plain objects merge; lists, which are copied, and all else replace. */
export function mergeSettings(target: Record<string, unknown>, source: object, above: readonly object[] = []): void {
  for (const [key, value] of Object.entries(source)) {
    if (value === undefined) continue;
    const present = Object.hasOwn(target, key) ? target[key] : undefined;
    // Defined, not assigned, so that `__proto__` is a key like any other.
    const merged = copy(value, present, [...above, source]);
    Object.defineProperty(target, key, { value: merged, writable: true, enumerable: true, configurable: true });
  }
}

function copy(value: unknown, present: unknown, above: readonly object[]): unknown {
  if (!Array.isArray(value) && !isPlainObject(value)) return value;
  if (above.includes(value)) {
    throw new HeddleError('INVALID_CONFIG', 'The settings contain themselves.', {
      hint: 'Settings are plain data; register any other object in "beans" as { value }.',
    });
  }
  if (Array.isArray(value)) return value.map((item) => copy(item, undefined, [...above, value]));
  const target = isPlainObject(present) ? present : {};
  mergeSettings(target, value, above);
  return target;
}

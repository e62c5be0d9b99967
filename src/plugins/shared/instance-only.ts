import { HeddleError } from '../../index.js';

/** Makes `decorator` throw on a static member. A plugin that calls beans would never find it there. */
export function instanceOnly(name: string, decorator: unknown): unknown {
  return (target: unknown, key?: string | symbol | DecoratorContext, descriptor?: unknown): unknown => {
    const isStandard = typeof key === 'object';
    const isStatic = isStandard
      ? key.kind !== 'class' && key.static
      : key !== undefined && typeof target === 'function';
    if (isStatic) {
      const member = String(isStandard ? key.name : key);
      throw new HeddleError('INVALID_DECORATOR', `${name} cannot stand on the static member "${member}".`, {
        hint: 'Remove "static": the method is called on a bean.',
      });
    }
    return (decorator as (...args: unknown[]) => unknown)(target, key, descriptor);
  };
}

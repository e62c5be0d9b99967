// What metaclasses have done to classes, noted while the changes stand.
import { asMethod, asProperty, listHooks, listMembers } from '../../meta/metaclass/introspection.js';
import type { Packages } from '../../meta/metadata/packages.js';
import { classWithPrototype } from '../../meta/patching/state.js';
import { isClass, isObject, type Class } from '../../meta/reflect/classes.js';
import { watch } from '../../meta/patching/watchers.js';
import type { AppContext } from '../boot/context.js';
import type { InspectedClass, InspectedMembers } from './types.js';

/** Gives the classes that `enhance` changes while `boot` runs. */
export async function classesChangedBy(context: AppContext, boot: () => Promise<void>): Promise<Set<Class>> {
  const changed = new Set<Class>();
  const watching = watch(Object.prototype, (holder) => {
    const type = isClass(holder) ? holder : classWithPrototype(holder);
    // `enhance` follows the linking at once. An earlier change is a module's own, or another app's.
    if (type && context.linked) changed.add(type);
  });
  try {
    await boot();
    return changed;
  } finally {
    watching.undo();
  }
}

export function describeClass(type: Class, packages: Packages): InspectedClass {
  return { type, package: packages.packageOf(type), ...changesOn(type.prototype), static: changesOn(type) };
}

function changesOn(holder: unknown): InspectedMembers {
  if (!isObject(holder)) return { methods: [], properties: [], hooks: [] };
  const changed = listMembers(holder).filter(({ member }) => member.changes.length > 0);
  return {
    methods: changed.flatMap((resolved) => {
      const method = asMethod(resolved);
      if (!method) return [];
      const { arity, async, overloads } = method;
      return { ...resolved.member, arity, async, overloads, implementation: resolved.descriptor.value };
    }),
    properties: changed.flatMap((resolved) => asProperty(resolved) ?? []),
    hooks: listHooks(holder),
  };
}

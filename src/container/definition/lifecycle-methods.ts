import { HeddleError } from '../../errors/heddle-error.js';
import { suggest } from '../../errors/suggest.js';
import { isInUse, ownFacts, type FactKey } from '../../meta/metadata/recording.js';
import { findDescriptor, isObject, lineage, type Class, type MemberName } from '../../meta/reflect/classes.js';
import type { FaultReport } from '../errors.js';
import { DESTROY_HOOK, INIT_HOOK } from './decorators.js';
import { actualClass, NONE, type Definition, type Hooks } from './definition.js';

export const NO_HOOKS: Hooks = { init: NONE, destroy: NONE, implied: false };

/** The hooks that decorators and options name. A superclass's init hooks run first, and its destroy hooks last. */
export function namedHooks(definition: Definition, instance: unknown, moreDestroy: Iterable<MemberName> = NONE): Hooks {
  const type = (isInUse(INIT_HOOK) || isInUse(DESTROY_HOOK)) && actualClass(definition, instance);
  if (!type && !definition.options.init && !definition.options.destroy && moreDestroy === NONE) return NO_HOOKS;
  const classes = type ? lineage(type) : NONE;
  const init = decorated(INIT_HOOK, classes.toReversed());
  const destroy = decorated(DESTROY_HOOK, classes);
  if (definition.options.init) init.push(definition.options.init);
  if (definition.options.destroy) destroy.push(definition.options.destroy);
  destroy.push(...moreDestroy);
  if (init.length + destroy.length === 0) return NO_HOOKS;
  return { init: [...new Set(init)], destroy: [...new Set(destroy)], implied: false };
}

/** As `namedHooks`, but an instance without a destroy hook is closed by its dispose method, if it has one. */
export function hooksOrDispose(definition: Definition, instance: unknown, moreDestroy?: Iterable<MemberName>): Hooks {
  const hooks = namedHooks(definition, instance, moreDestroy);
  // Beside a named hook, a dispose method most likely calls that same hook.
  if (hooks.destroy.length > 0 || !isObject(instance)) return hooks;
  const { asyncDispose, dispose: syncDispose } = Symbol;
  const dispose = hasMethod(instance, asyncDispose) ? asyncDispose : hasMethod(instance, syncDispose) && syncDispose;
  return dispose ? { init: hooks.init, destroy: [dispose], implied: true } : hooks;
}

/** The hooks that the definition's source gives `instance`. Reports those that are not methods of it. */
export function findHooks(definition: Definition, instance: unknown, report: FaultReport): Hooks {
  const hooks = definition.source.hooks?.(definition, instance) ?? NO_HOOKS;
  if (hooks === NO_HOOKS) return hooks;
  for (const name of [...hooks.init, ...hooks.destroy]) {
    // A real read, since a client library may answer through a Proxy or a getter.
    if (isObject(instance) && typeof Reflect.get(instance, name) === 'function') continue;
    const classes = lineage(actualClass(definition, instance) ?? Object);
    const known = [instance, ...classes.map((owner) => owner.prototype)].filter(isObject);
    const summary = `"${definition.name}" has no method "${String(name)}" to call as a hook.`;
    const suggestions = suggest(String(name), known.flatMap(Object.getOwnPropertyNames));
    const hint = 'The options "init" and "destroy" name methods of the bean.';
    report.faults.push(new HeddleError('INVALID_CONFIG', summary, { path: report.path(), suggestions, hint }));
  }
  return hooks;
}

function decorated(key: FactKey<true>, classes: readonly Class[]): MemberName[] {
  const members: MemberName[] = [];
  for (const owner of classes) for (const fact of ownFacts(key, owner)) members.push(fact.member!);
  return members;
}

function hasMethod(instance: object, name: MemberName): boolean {
  return Reflect.has(instance, name) && typeof findDescriptor(instance, name)?.value === 'function';
}

import { HeddleError } from '../../errors/heddle-error.js';
import { suggest } from '../../errors/suggest.js';
import { ownFacts, type FactKey } from '../../meta/metadata/recording.js';
import { findDescriptor, isObject, lineage, type Class, type MemberName } from '../../meta/reflect/classes.js';
import { actualClass, NONE, type Bean, type Hooks } from './bean.js';
import { DESTROY_HOOK, INIT_HOOK } from './decorators.js';
import { preDestroyMethods } from './inversify-metadata.js';
import type { Report } from './dependencies.js';

export const NO_HOOKS: Hooks = { init: NONE, destroy: NONE, implied: false };

/** The methods that start and end `instance`: a superclass's start first and end last. */
export function findHooks(bean: Bean, instance: unknown, report: Report): Hooks {
  const adopted = bean.form === 'adopted';
  // A bootstrap class has its own two methods, and inversify's computed values are finished objects.
  if (adopted && (bean.origin.layer < 0 || !bean.options.autowire)) return NO_HOOKS;
  const type = actualClass(bean, instance);
  const classes = type ? lineage(type) : NONE;
  const init = decorated(INIT_HOOK, classes.toReversed());
  const destroy = decorated(DESTROY_HOOK, classes);
  if (bean.options.init) init.push(bean.options.init);
  if (bean.options.destroy) destroy.push(bean.options.destroy);
  if (bean.form === 'class' && bean.factory) destroy.push(...preDestroyMethods(bean.type!));
  // Beside a named hook, a dispose method most likely calls that same hook.
  const implied = destroy.length === 0 && !adopted;
  if (implied && isObject(instance)) {
    const symbol = [Symbol.asyncDispose, Symbol.dispose].find((name) => hasMethod(instance, name));
    if (symbol) destroy.push(symbol);
  }
  if (init.length + destroy.length === 0) return NO_HOOKS;

  for (const name of [...init, ...destroy]) {
    // A client library may answer through a Proxy or a getter, and this name was asked for.
    if (isObject(instance) && typeof Reflect.get(instance, name) === 'function') continue;
    const known = [instance, ...classes.map((owner) => owner.prototype)].filter(isObject);
    report.faults.push(
      new HeddleError('INVALID_CONFIG', `"${bean.name}" has no method "${String(name)}" to call as a hook.`, {
        path: report.path(),
        suggestions: suggest(String(name), known.flatMap(Object.getOwnPropertyNames)),
        hint: 'The options "init" and "destroy" name methods of the bean.',
      }),
    );
  }
  return { init: [...new Set(init)], destroy: [...new Set(destroy)], implied };
}

function decorated(key: FactKey<true>, classes: readonly Class[]): MemberName[] {
  const members: MemberName[] = [];
  for (const owner of classes) for (const fact of ownFacts(key, owner)) members.push(fact.member!);
  return members;
}

function hasMethod(instance: object, name: MemberName): boolean {
  return name in instance && typeof findDescriptor(instance, name)?.value === 'function';
}

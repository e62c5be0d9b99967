import type { AppConfig, Inspection } from '../index.js';
import { isClassSyntax } from '../internal.js';

/** Heddle's own classes are compiled already. */
const OF_OWN_PLUGIN = /of the plugin "(aspects|events|jobs|nest|ops|persistence|transactions|web)"$/;

/** Whether the app's compiler must emit class fields. An app that has nothing yet, or has faults, may need them. */
export function mayInjectFields(config: AppConfig, inspection: Inspection): boolean {
  const { env, faults, beans, removed, bindings, wovenClasses, classes } = inspection;
  const isEmpty = wovenClasses.length === 0 && beans.every(({ name }) => name === 'heddleApp');
  const isUsers = ({ definedAt }: { definedAt: string }) => !OF_OWN_PLUGIN.test(definedAt);
  const listed = new Set([...beans, ...wovenClasses].map(({ type }) => type));
  const steps = [config.bootstrap, config.environments?.[env]?.bootstrap].flat();
  return (
    isEmpty ||
    faults.length > 0 ||
    beans.some((bean) => isUsers(bean) && !['value', 'supplied', 'live'].includes(bean.form)) ||
    removed.some(isUsers) ||
    bindings.length > 0 ||
    // Domain classes and bootstrap classes are injected too.
    classes.some(({ type }) => !listed.has(type)) ||
    steps.some((step) => typeof step === 'function' && isClassSyntax(step))
  );
}

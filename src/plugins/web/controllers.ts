import { checkOptions, type App, type BeanInfo, type Class, type Definitions } from '../../index.js';
import { STRING } from '../../internal.js';
import { staticOf } from '../../support/values.js';

export interface Controller {
  /** The name that the bean is known by, which for an alias is that of its target. */
  readonly bean: string;
  /** `note` for `noteController`. */
  readonly name: string;
  readonly namespace: string | undefined;
  /** It is not of a controller's class, so it need not have all the actions that filters name. */
  readonly isStandIn: boolean;
}

export function controllerName(bean: string): string {
  return bean.replace(/(?<=.)Controller$/, '');
}

/** By the app's settings: one config may boot several apps, and `define` is given those but not the app. */
const originalsBySettings = new WeakMap<object, ReadonlyMap<string, BeanInfo>>();

/** The plugin's `define` step, which runs before the overrides. */
export function noteControllers({ list }: Definitions, { settings }: { readonly settings: object }): void {
  const controllers = list.filter(({ kind }) => kind === 'controller');
  originalsBySettings.set(settings, new Map(controllers.map((bean) => [bean.name, bean])));
}

/** By name, the app's controllers as they were before the overrides. */
export function originalControllers({ settings }: App): ReadonlyMap<string, BeanInfo> {
  return originalsBySettings.get(settings) ?? new Map();
}

/** The app's controllers, and whatever an override has put in the place of one. */
export function controllersOf(app: App): Controller[] {
  const originals = originalControllers(app);
  const beans = new Map(app.beans.map((bean) => [bean.name, bean]));
  for (const name of originals.keys()) if (!beans.has(name) && app.has(name)) beans.set(name, app.explain(name));
  return [...beans]
    .filter(([name, bean]) => originals.has(name) || isController(app, bean))
    .map(([name, bean]) => ({
      bean: bean.name,
      name: controllerName(name),
      namespace: namespaceOf(bean.type) ?? namespaceOf(originals.get(name)?.type),
      isStandIn: bean.kind !== 'controller',
    }));
}

/** The names count for a value or a factory without a type, but not for `@Component class PidController`. */
export function isController(app: App, { kind, type, name }: BeanInfo): boolean {
  if (kind !== 'component') return kind === 'controller';
  // Of these, only a value shows no methods.
  return type?.name.endsWith('Controller') ? app.explain(name).methods.length === 0 : name.endsWith('Controller');
}

function namespaceOf(type: Class | undefined): string | undefined {
  if (!type) return undefined;
  const namespace = staticOf(type, 'namespace');
  checkOptions({ namespace }, { namespace: STRING }, `the class ${type.name}`);
  return namespace as string | undefined;
}

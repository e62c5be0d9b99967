// Parts of what `explain` tells, for a plugin that asks about every bean at the boot. They match no pointcut until asked.
import { methodRows } from '../aop/analysis/rows.js';
import type { BeanMethods } from '../aop/analysis/bean-methods.js';
import type { AdviceRegistry } from '../aop/advice/registry.js';
import { annotationPlaces, isInstanceMethod, signatureOf, type Shadow } from '../aop/pointcut/facts.js';
import type { AnnotationUse } from '../meta/metadata/annotations.js';
import type { Class } from '../meta/reflect/classes.js';
import { annotationsOnClasses, describeMethod, kindOf, type MethodDescription } from './explanations.js';
import type { App, BeanInfo } from './types.js';

/** A shared symbol, since a plugin may come from another copy of Heddle than the app. */
export const BEAN_QUERIES = Symbol.for('heddle.beanQueries');

export interface BeanQueries {
  info(name: string): BeanInfo;
  /** Of all beans and then all woven classes, the methods that `explain` lists and that see one of these annotations. */
  methodsUnder(names: ReadonlySet<string>): MethodUnder[];
}

export function queryBeans(app: App): BeanQueries {
  return Reflect.get(app, BEAN_QUERIES) as BeanQueries;
}

export interface MethodUnder extends Omit<MethodDescription, 'advice'> {
  /** The bean's, or the woven class. */
  readonly type: Class | undefined;
  readonly isAsync: boolean;
  readonly onMethod: readonly AnnotationUse[];
  readonly onClass: readonly AnnotationUse[];
  advice(): MethodDescription['advice'];
}

export function methodsUnder(
  names: ReadonlySet<string>,
  type: Class | undefined,
  listed: BeanMethods,
  registry: AdviceRegistry,
): MethodUnder[] {
  const { bean } = listed;
  const isWanted = ({ name }: AnnotationUse) => names.has(name);
  const adviceOf = (method: Shadow) =>
    describeMethod(methodRows(registry, { ...listed, methods: [method] })[0]!).advice;
  const hasWanted = (uses: readonly AnnotationUse[]) => uses.some(isWanted);
  return listed.methods
    .filter((method) => annotationPlaces(bean, method).some(hasWanted))
    .filter((method) => isInstanceMethod(method) || adviceOf(method).length > 0)
    .map((method) => ({
      type,
      name: method.names[0]!,
      signature: signatureOf(bean, method),
      isAsync: method.async,
      onMethod: method.annotations,
      onClass: annotationsOnClasses(bean, method),
      advice: () => adviceOf(method),
      ...kindOf(method),
    }));
}

import { HeddleError } from '../errors/heddle-error.js';
import { about } from '../errors/subjects.js';
import { isInstanceMethod } from '../meta/members/shadows.js';
import { annotatedMembers, annotationsOf, type AnnotationType } from '../meta/metadata/annotations.js';
import type { MemberName } from '../meta/reflect/classes.js';
import { RunningApp, wovenFormOf } from './boot/running-app.js';
import type { App, BeanInfo } from './types.js';

export interface AnnotatedBeanMethod<T = unknown> {
  /** `bean.method`. */
  readonly name: string;
  readonly bean: BeanInfo;
  readonly member: string | symbol;
  readonly value: T;
}

/**
 * The methods of the app's beans that carry `wanted`, once for each time, in the order of registration. It includes
 * what `annotate` and mixins have brought, and the methods of a factory's result once that has been built.
 *
 * @throws {HeddleError} `INVALID_DECORATOR` if the annotation stands on a bean's class.
 */
export function annotatedBeanMethods<T>(app: App, wanted: AnnotationType<T>): AnnotatedBeanMethod<T>[] {
  const { name: wantedName } = wanted;
  const isWanted = ({ name }: { name: string }) => name === wantedName;
  const context = RunningApp.contextOf(app);
  const instances = new Set<object>();
  return app.beans.flatMap((bean) => {
    if (bean.type && annotationsOf(bean.type).some(isWanted)) {
      throw about(new HeddleError('INVALID_DECORATOR', `@${wanted.name} on ${bean.type.name} belongs on a method.`), {
        type: bean.type,
      });
    }
    const { instance, subject } = wovenFormOf(context, context.container.find(bean.name).definition);
    // A factory may hand on what is another bean already.
    if (instance && instances.size === instances.add(instance).size) return [];
    // The class shows its annotated fields before any instance exists.
    const written = bean.type ? annotatedMembers(bean.type, wanted) : [];
    const found: { member: MemberName; value: T }[] = [...written];
    for (const { bean: owner, methods } of subject ? context.weaving.weaver.table.listed(subject, instance) : []) {
      for (const method of methods) {
        if (!method.annotations.some(isWanted) || !isInstanceMethod(method)) continue;
        for (const use of method.annotations.filter(isWanted)) {
          const isBrought =
            owner.annotator?.placeOf(use) !== undefined || !written.some(({ value }) => value === use.value);
          if (isBrought) found.push({ member: method.names[0]!, value: use.value as T });
        }
      }
    }
    return found.map(({ member, value }) => ({
      name: `${bean.name}.${String(member)}`,
      bean,
      member,
      value,
    }));
  });
}

// `@Use(Category)`: an annotation, and the advice that serves it.
import { checkCategory, use } from '../../meta/metaclass/categories.js';
import { annotation, annotationsOf, notAGuard, type AnnotationUse } from '../../meta/metadata/annotations.js';
import type { ClassDecorator, MethodDecorator } from '../../meta/metadata/recording.js';
import { classOf, type Class } from '../../meta/reflect/classes.js';
import { shared } from '../../meta/reflect/shared-state.js';
import type { JoinPoint } from '../advice/join-point.js';
import type { AdviceConfig } from '../advice/registry.js';

const UseAnnotation = notAGuard(annotation<readonly Class[]>('heddle.Use', { enforced: true, bare: false }));
const process = shared('use', () => ({ hasUse: false }));

/**
 * On a bean's class or method: each call runs inside `use(categories, …)`. A method's categories win over its class's,
 * and later ones in the list over earlier ones.
 */
export function Use(...categories: readonly [Class, ...Class[]]): ClassDecorator & MethodDecorator {
  for (const category of categories.length > 0 ? categories : [undefined])
    checkCategory(category, 'Each argument of @Use');
  process.hasUse = true;
  return UseAnnotation(categories);
}

/** Nothing until `@Use` has been written somewhere: an app without advice is not woven at all, and so boots faster. */
export function adviceForUse(): AdviceConfig | undefined {
  if (!process.hasUse) return undefined;
  const around = '@annotation(heddle.Use) || @target(heddle.Use) || @within(heddle.Use)';
  // Innermost, so that other advice does not see the categories.
  return { around, run: useCategories, order: Number.MAX_SAFE_INTEGER, optional: true };
}

function useCategories(call: JoinPoint): unknown {
  const type = classOf(call.target);
  const onClass = type
    ? annotationsOf(type)
        .filter(isUse)
        .map(({ value }) => value)
    : [];
  const lists = new Set([...onClass, ...call.annotations(UseAnnotation)]);
  return use([...lists].flat(), () => call.proceed());
}

function isUse(found: AnnotationUse): found is AnnotationUse<readonly Class[]> {
  return found.name === UseAnnotation.name;
}

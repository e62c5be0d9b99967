import { HeddleError } from '../../errors/heddle-error.js';
import { checkOptions, invalid } from '../../errors/options.js';
import {
  callableDecorator,
  decorator,
  factKey,
  isApplication,
  type ClassDecorator,
  type FieldDecorator,
  type MethodDecorator,
  type ParameterDecorator,
} from '../../meta/metadata/recording.js';
import { kindDecorator } from '../../meta/metadata/stereotypes.js';
import { isClass, type Class } from '../../meta/reflect/classes.js';
import { CIRCULAR_IMPORT } from '../errors.js';
import type { BeanOptions, DependencySpec } from './definition.js';
import { isBeanKey, isReference } from './references.js';

/** A bean that holds business logic. `app.serviceClasses` lists these classes. */
export const Service = kindDecorator<BeanOptions>('@Service', 'service');
/** A bean of no special kind. */
export const Component = kindDecorator<BeanOptions>('@Component', 'component');
/** A bean whose methods are actions, which filters surround. */
export const Controller = kindDecorator<BeanOptions>('@Controller', 'controller');
/** A class of data, of any ORM or none. It is no bean; `app.domainClasses` lists it. */
export const Domain: ClassDecorator & (() => ClassDecorator) = kindDecorator<never>('@Domain', 'domain');

export const INJECTED = factKey<DependencySpec>('injected');
export const INIT_HOOK = factKey<true>('init hook');
export const DESTROY_HOOK = factKey<true>('destroy hook');

type HookDecorator = MethodDecorator & (() => MethodDecorator);

/**
 * Runs the method once the bean is wired. Its promise is awaited. A superclass's hooks run first, and the option `init`
 * last. In a cycle, all members get their fields before any hook runs.
 */
export const PostConstruct = callableDecorator(
  { label: '@PostConstruct', key: INIT_HOOK, placements: ['method', 'field'] },
  () => true,
) as HookDecorator;

/**
 * Runs the method when the bean's app or request ends. Its promise is awaited. A subclass's hooks run first, and the
 * option `destroy` last. For a bean whose start never finished, they run only if it has no init hook.
 */
export const PreDestroy = callableDecorator(
  { label: '@PreDestroy', key: DESTROY_HOOK, placements: ['method', 'field'] },
  () => true,
) as HookDecorator;

export interface InjectOptions {
  /** Leave the field as it is when there is nothing to inject. */
  readonly optional?: boolean;
}

type InjectDecorator = FieldDecorator & ParameterDecorator;

type FieldOf<Value> = ClassFieldDecoratorContext<never, Value>;
type ArrayRefusal = 'To inject an array of beans, write @Inject(Type, { all: true })';

/**
 * For one bean, by its class. Only a field that may be an array meets this overload, which returns what the compiler
 * refuses unless the type is `any` or `undefined`. A conditional type alone would also reject every generic field.
 */
interface OneBeanDecorator extends InjectDecorator {
  <Value extends readonly unknown[] | null | undefined>(
    field: undefined,
    context: FieldOf<Value>,
  ): unknown extends Value ? void : [NonNullable<Value>] extends [never] ? void : ArrayRefusal;
}

interface AllBeansDecorator extends ParameterDecorator {
  <Value extends Iterable<unknown> | null | undefined>(field: undefined, context: FieldOf<Value>): void;
  (prototype: object, name: string | symbol): void;
}

const INJECT = { label: '@Inject', key: INJECTED, placements: ['field', 'parameter'] } as const;

/** Injects the bean of that name or class; by default, the one named like the field. */
export const Inject = ((...args: unknown[]): unknown => {
  // `@Inject(Type)` and a bare `@Inject` on a static member or a parameter all pass a class first. Only the bare form
  // follows it with a member's name or a parameter's position.
  const applied = isApplication(args) && (!isClass(args[0]) || args.length > 2 || typeof args[1] === 'string');
  if (applied) return decorator<DependencySpec>(INJECT, { bean: undefined, optional: false })(...args);
  if (isReference(args[0])) {
    const hint = "Write @Inject('name') for ref('name'), and @Inject(Type, { all: true }) for all(Type).";
    throw new HeddleError('INVALID_CONFIG', '@Inject does not take ref() or all().', { hint });
  }
  const [key, options] = typeof args[0] === 'object' ? [undefined, args[0]] : args;
  if (key !== undefined && !isBeanKey(key)) throw invalid('The argument of @Inject', "a bean's name or class", key);
  const { optional, all } = readOptions('@Inject', options, ['optional', 'all']);
  if (!all) return decorator<DependencySpec>(INJECT, { bean: key, optional });
  if (!isClass(key)) throw invalid('The argument of @Inject with { all: true }', 'a class', key, CIRCULAR_IMPORT);
  return decorator<DependencySpec>(INJECT, { all: key });
}) as FieldDecorator & {
  (options?: InjectOptions): InjectDecorator;
  /** Injects an array of every other bean of that class or marker, by `order`. */
  (type: Class, options: { readonly all: true }): AllBeansDecorator;
  (type: Class<readonly unknown[]>, options?: InjectOptions): InjectDecorator;
  (type: Class, options?: InjectOptions): OneBeanDecorator;
  (bean: string | Class | undefined, options?: InjectOptions): InjectDecorator;
};

/** Injects the setting at a dotted path. Where there is none, a field keeps its initial value; without one it is a fault. */
export function Value(path: string, options?: InjectOptions): InjectDecorator {
  if (typeof path !== 'string' || path === '') {
    throw invalid('The argument of @Value', 'the path of a setting, such as "mail.host"', path);
  }
  const { optional } = readOptions('@Value', options, ['optional']);
  return decorator<DependencySpec>({ ...INJECT, label: '@Value' }, { setting: path, optional });
}

function readOptions(label: string, options: unknown = {}, known: readonly string[]) {
  checkOptions(options, known, label);
  const { optional, all } = options as Record<string, unknown>;
  return { optional: Boolean(optional), all: Boolean(all) };
}

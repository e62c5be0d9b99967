// Decides what each parameter and field of a bean is to be given.
import { HeddleError } from '../../errors/heddle-error.js';
import { NameIndex } from '../../errors/name-index.js';
import { NO_DECLARATION, about, type Subject } from '../../errors/subjects.js';
import { isInUse, ownFacts } from '../../meta/metadata/recording.js';
import { findDescriptor, isObject, lineage, nameOf, type Class, type MemberName } from '../../meta/reflect/classes.js';
import { oncePer } from '../../support/lookups.js';
import { INJECTED } from '../definition/decorators.js';
import { actualClass, NONE, type Definition, type DependencySpec, type Signature } from '../definition/definition.js';
import { asksForInjectionPoint, isReference } from '../definition/references.js';
import type { Asker, Registry } from '../definition/registry.js';
import type { FaultReport } from '../errors.js';
import { Lists } from './lists.js';
import { INJECTION_POINT, stateOf, type BeanState, type Dependency, type FieldDependency } from './state.js';
import { fieldsToFill } from './undefined-fields.js';

/** Shorter names are near too many others by chance. */
const SHORTEST_NEAR_MISS = 5;
const LONGEST_PATH_SHOWN = 200;
const NOT_TEXT = ['number', 'boolean', 'bigint'];
const UNDEFINED: Dependency = { bean: undefined, instance: undefined };
const NO_SPECS: FieldSpecs = new Map();

type FieldSpecs = ReadonlyMap<MemberName, DependencySpec>;

export class DependencyResolver {
  readonly lists: Lists;
  /** A field that is named like a singleton is the same whoever has it. Other fields may be live, for some owners. */
  readonly #singletonFields = new Map<string, FieldDependency>();

  constructor(
    private readonly registry: Registry,
    private readonly settings: object,
    private readonly warn: (warning: HeddleError) => void,
  ) {
    this.lists = new Lists(registry);
  }

  /** Puts the bean's arguments into its plan, and checks the fields that can be known without an instance. */
  link(state: BeanState, faults: HeddleError[]): void {
    const bean = state.definition;
    const signature = bean.source.signature?.(bean);
    const declared = declaredFields(bean, bean.type);
    const takesArguments = signature !== undefined && signature.specs.length + signature.required > 0;
    if (!takesArguments && declared === NO_SPECS) return;
    const report = { faults, path: () => [bean.name] };
    const args = takesArguments ? this.#resolveArguments(bean, signature, report) : NONE;
    if (args.length > 0) state.plan = { ...state.plan, args };
    state.wantsInjectionPoint ||= args.includes(INJECTION_POINT);
    declared.forEach((spec, field) => {
      if (!('setting' in spec))
        this.#resolve(spec, bean, field, faults, () => fieldAsker(report, bean.type, bean, field));
    });
  }

  /** The fields to set on `instance`, which is no bean's if `bean` is left out. No getter runs. */
  resolveFields(bean: Definition | undefined, instance: object, report: FaultReport): readonly FieldDependency[] {
    const type = actualClass(bean, instance);
    const autowires = bean === undefined || (bean.options.autowire ?? bean.source.fromConstructor);
    const declared = declaredFields(bean, type);
    const fields = declared === NO_SPECS ? [] : this.#resolveDeclared(declared, bean, type, instance, report);
    const names = autowires ? fieldsToFill(instance, type, this.registry, !bean?.source.sameClassEachTime) : NONE;
    const foreign = type === undefined ? undefined : bean?.source.foreignFields?.(type);
    for (let index = 0; index < names.length; index++) {
      const field = names[index]!;
      if ((declared !== NO_SPECS && declared.has(field)) || foreign?.has(field)) continue;
      const found = this.#singletonFields.get(field) ?? this.#byName(bean, field);
      if (found !== undefined) fields.push(found);
      // A class written for another container may leave an optional injection undefined, and must run unchanged.
      else if (field.endsWith('Service') && !foreign)
        report.faults.push(this.registry.missing(field, fieldAsker(report, type, bean, field)));
      else if (bean) this.#warnIfNearMiss(field, type, bean);
    }
    // An array that was pushed to has spare capacity. This one is kept, so it is copied to size.
    return fields.length > 0 ? fields.slice() : NONE;
  }

  #resolveDeclared(
    declared: FieldSpecs,
    bean: Definition | undefined,
    type: Class | undefined,
    instance: object,
    report: FaultReport,
  ): FieldDependency[] {
    const fields: FieldDependency[] = [];
    declared.forEach((spec, field) => {
      const initial: unknown = 'setting' in spec ? findDescriptor(instance, field)?.value : undefined;
      const hasDefault = initial !== undefined;
      const asking = () => fieldAsker(report, type, bean, field);
      const found = this.#resolve(hasDefault ? { ...spec, optional: true } : spec, bean, field, report.faults, asking);
      if (found) fields.push(fieldDependency(bean, field, found, false));
      if (bean && 'setting' in spec && typeof found?.instance === 'string' && NOT_TEXT.includes(typeof initial)) {
        this.warn(textSetting(spec.setting, typeof initial, asking()));
      }
    });
    return fields;
  }

  #byName(owner: Definition | undefined, field: string): FieldDependency | undefined {
    const found = this.registry.named(field);
    if (!found) return undefined;
    const dependency = fieldDependency(owner, field, this.#dependencyOn(found), true);
    if (found.singleton) this.#singletonFields.set(field, dependency);
    return dependency;
  }

  #warnIfNearMiss(field: string, type: Class | undefined, bean: Definition): void {
    if (field.length < SHORTEST_NEAR_MISS || this.registry.isExcluded(field)) return;
    const suggestions = this.registry.namesNear(field).filter((name) => name !== bean.name);
    if (suggestions.length === 0) return;
    const summary = `The ${fieldLabel(type, bean, field)} stays undefined: no bean has that name.`;
    const hint = 'If it is not meant to be injected, give it an initial value such as null.';
    this.warn(
      about(new HeddleError('NEAR_MISS', summary, { path: [bean.name], suggestions, hint }), { type, member: field }),
    );
  }

  #resolveArguments(bean: Definition, { specs, required }: Signature, report: FaultReport): readonly Dependency[] {
    const taker = (): string =>
      bean.source.form === 'class' ? `the constructor of ${nameOf(bean.type!)}` : `the factory of "${bean.name}"`;
    // `length` counts optional parameters too. `inject: []` says that all are, as they often are in a library's class.
    const unknown =
      specs.length < required && bean.options.inject?.length !== 0 ? specs.length : specs.indexOf(undefined);
    if (unknown !== -1) {
      const summary = `Nothing is known to pass as argument ${unknown + 1} of ${taker()}.`;
      const hint = `List its ${required === 1 ? 'argument' : `${required} arguments`} in the option "inject", by name or class; give an optional parameter a default value.`;
      report.faults.push(
        about(new HeddleError('MISSING_ARGUMENTS', summary, { path: report.path(), hint }), argumentOf(bean, unknown)),
      );
    }
    if (specs.length === 0) return NONE;
    const askerOf = (index: number) => () => ({
      path: report.path(),
      wantedBy: `argument ${index + 1} of ${taker()}`,
      subject: argumentOf(bean, index),
    });
    return specs.map((spec, index) => {
      if (!asksForInjectionPoint(spec))
        return (spec && this.#resolve(spec, bean, undefined, report.faults, askerOf(index))) ?? UNDEFINED;
      if (bean.scope !== 'prototype' || bean.source.computedAtEachUse) {
        const summary = `"${bean.name}" asks for an InjectionPoint, but is not made for one field or argument alone.`;
        const hint = 'Only a class or factory with { scope: "prototype" } is.';
        report.faults.push(new HeddleError('INVALID_CONFIG', summary, { path: report.path(), hint }));
      }
      return INJECTION_POINT;
    });
  }

  /** Gives nothing where the spec cannot be met, which is a fault unless it is optional. */
  #resolve(
    spec: DependencySpec,
    owner: Definition | undefined,
    field: MemberName | undefined,
    faults: HeddleError[],
    asker: () => Asker,
  ): Dependency | undefined {
    if ('value' in spec) return { bean: undefined, instance: spec.value };
    if ('definition' in spec) return this.#dependencyOn(spec.definition);
    if ('all' in spec) {
      const list = this.lists.toInject(spec.all, owner, field !== undefined);
      if (list.plan.args.length === 0) this.link(list, faults);
      return { bean: list, instance: undefined, askedAs: spec.all };
    }
    if ('setting' in spec) {
      const instance = readSetting(this.settings, spec.setting);
      if (instance !== undefined) return { bean: undefined, instance };
      if (!spec.optional) faults.push(missingSetting(this.settings, spec.setting, asker()));
      return undefined;
    }
    const key = spec.bean ?? String(field);
    const candidates = this.registry.candidates(key);
    if (candidates.length === 1) return this.#dependencyOn(candidates[0]!, typeof key === 'string' ? undefined : key);
    if (candidates.length > 1 || !spec.optional) faults.push(this.registry.missing(key, asker()));
    return undefined;
  }

  #dependencyOn(definition: Definition, askedAs?: Class): Dependency {
    return { bean: stateOf(definition), instance: undefined, askedAs };
  }
}

function fieldDependency(owner: Definition | undefined, field: MemberName, on: Dependency, byName: boolean) {
  const live = on.bean !== undefined && (on.bean.isLive || (on.bean.scope === 'request' && owner?.scope !== 'request'));
  return { bean: on.bean, instance: on.instance, askedAs: on.askedAs, field, byName, live };
}

/** What the decorators of `type` and the bean's `properties` ask for. Subclasses win, and `properties` over all. */
export function declaredFields(bean: Definition | undefined, type: Class | undefined): FieldSpecs {
  if (!isInUse(INJECTED) && !bean?.options.properties) return NO_SPECS;
  let specs: Map<MemberName, DependencySpec> | undefined;
  // A factory hands over a finished object, unless it asks for `autowire`.
  const readsDecorators = bean === undefined || bean.source.fromConstructor || bean.options.autowire;
  for (const owner of type && readsDecorators && isInUse(INJECTED) ? lineage(type).reverse() : NONE) {
    for (const { placement, member, value } of ownFacts(INJECTED, owner)) {
      if (placement === 'field') (specs ??= new Map()).set(member!, value);
    }
  }
  const properties: Readonly<Record<MemberName, unknown>> | undefined = bean?.options.properties;
  for (const field of properties ? Reflect.ownKeys({ ...properties }) : NONE) {
    const value = properties![field];
    (specs ??= new Map()).set(field, isReference(value) ? value.spec : { value });
  }
  return specs ?? NO_SPECS;
}

function fieldAsker(
  report: FaultReport,
  type: Class | undefined,
  bean: Definition | undefined,
  field: MemberName,
): Asker {
  return { path: report.path(), wantedBy: fieldLabel(type, bean, field), subject: { type, member: field } };
}

function argumentOf({ source, type }: Definition, parameter: number): Subject {
  return source.form === 'class' ? { type, parameter } : NO_DECLARATION;
}

function fieldLabel(type: Class | undefined, bean: Definition | undefined, field: MemberName): string {
  const owner = type && type !== Object ? nameOf(type) : '';
  return `field ${owner || (bean?.name ?? 'object')}.${String(field)}`;
}

export function readSetting(settings: object, path: string): unknown {
  if (Object.hasOwn(settings, path)) return Reflect.get(settings, path);
  let value: unknown = settings;
  for (const key of path.split('.'))
    value = isObject(value) && Object.hasOwn(value, key) ? Reflect.get(value, key) : undefined;
  return value;
}

/** Only a default in `settings` converts a variable's text, and the text "false" is true. */
function textSetting(path: string, type: string, { path: beans, wantedBy, subject }: Asker): HeddleError {
  return about(
    new HeddleError('INVALID_SETTING', `The setting "${path}" is text, but the ${wantedBy} holds a ${type}.`, {
      path: beans,
      hint: 'Move the initial value to "settings", so that text takes its type.',
    }),
    subject,
  );
}

const keysOf = oncePer((group: object) => new NameIndex(Object.keys(group)));

function missingSetting(settings: object, path: string, asker: Asker): HeddleError {
  const keys = path.split('.');
  let [group, known] = [settings, 0];
  for (; known < keys.length - 1; known++) {
    const inner = readSetting(group, keys[known]!);
    if (!isObject(inner)) break;
    group = inner;
  }
  return about(
    new HeddleError(
      'SETTING_NOT_FOUND',
      `No setting "${path.length > LONGEST_PATH_SHOWN ? `${path.slice(0, LONGEST_PATH_SHOWN)}…` : path}".`,
      {
        path: asker.path,
        details: [`Wanted by: ${asker.wantedBy}`],
        suggestions: keysOf(group)
          .near(keys[known]!)
          .map((key) => keys.with(known, key).join('.')),
        hint: 'Add it to "settings", give the field an initial value, or pass { optional: true }.',
      },
    ),
    asker.subject,
  );
}

// Finds what each parameter and field of a bean is to be given.
import { HeddleError } from '../../errors/heddle-error.js';
import { suggest } from '../../errors/suggest.js';
import { ownFacts } from '../../meta/metadata/recording.js';
import { findDescriptor, isObject, lineage, nameOf, type Class, type MemberName } from '../../meta/reflect/classes.js';
import { actualClass, NONE, type Bean, type FieldLink, type Link, type Want } from './bean.js';
import { constructorOwner, parameterCount, parameterWants } from './constructors.js';
import { BeanReference, INJECTED } from './decorators.js';
import { injectedByInversify, needsInversify } from './inversify-metadata.js';
import type { Asker, Registry } from './registry.js';

/** Shorter names are near too many others by chance. */
const SHORTEST_NEAR_MISS = 5;
const NOTHING: Link = { bean: undefined, instance: undefined };

/** Where faults go, and the bean names that led here, which only a fault needs. */
export interface Report {
  readonly faults: HeddleError[];
  path(): readonly string[];
}

export class Linker {
  constructor(
    private readonly registry: Registry,
    private readonly settings: object,
    private readonly warn: (warning: HeddleError) => void,
  ) {}

  /** Links the bean's arguments, and checks the fields that can be known without an instance. */
  linkDefinition(bean: Bean, faults: HeddleError[]): void {
    if (bean.form !== 'class' && bean.form !== 'factory') return;
    const report = { faults, path: () => [bean.name] };
    if (bean.form === 'factory' || !bean.factory) bean.args = this.#linkArguments(bean, report);
    for (const [field, want] of this.#statedWants(bean, wiresItself(bean) ? bean.type : undefined)) {
      if ('bean' in want) this.#link(want, field, report, () => fieldLabel(bean.type, bean, field));
    }
  }

  /** The fields to set on `instance`, which is of `bean` if there is one. No getter runs. */
  linkFields(bean: Bean | undefined, instance: object, report: Report): readonly FieldLink[] {
    const type = actualClass(bean, instance);
    const byName = bean === undefined || (bean.options.autowire ?? bean.form === 'class');
    const stated = this.#statedWants(bean, bean === undefined || wiresItself(bean) ? type : undefined);
    const byInversify = type && (bean?.form === 'adopted' || bean?.factory) && needsInversify(type);
    const links: FieldLink[] = [];
    for (const [field, want] of stated) {
      const hasDefault = 'setting' in want && findDescriptor(instance, field)?.value !== undefined;
      const label = (): string => fieldLabel(type, bean, field);
      const link = this.#link(hasDefault ? { ...want, optional: true } : want, field, report, label);
      if (link) links.push({ bean: link.bean, instance: link.instance, field, byName: false });
    }
    for (const field of byName ? Object.keys(instance) : NONE) {
      const descriptor = Object.getOwnPropertyDescriptor(instance, field)!;
      if (descriptor.value !== undefined || !('value' in descriptor) || stated.has(field)) continue;
      if (byInversify && injectedByInversify(type, field)) continue;
      const found = this.registry.named(field);
      if (found) links.push({ bean: found, instance: undefined, field, byName: true });
      // A class written for inversify may leave an optional injection undefined, and must run unchanged.
      else if (field.endsWith('Service') && !byInversify) {
        report.faults.push(
          this.registry.missing(field, { path: report.path(), wantedBy: fieldLabel(type, bean, field) }),
        );
      } else if (bean) this.#warnIfNearMiss(field, type, bean);
    }
    // A copy has no spare room, and this list is kept.
    return links.length > 0 ? links.slice() : NONE;
  }

  #warnIfNearMiss(field: string, type: Class | undefined, bean: Bean): void {
    if (field.length < SHORTEST_NEAR_MISS) return;
    const suggestions = this.registry.namesNear(field).filter((name) => name !== bean.name);
    if (suggestions.length === 0) return;
    this.warn(
      new HeddleError('NEAR_MISS', `The ${fieldLabel(type, bean, field)} stays undefined: no bean has that name.`, {
        path: [bean.name],
        suggestions,
        hint: 'If it is not meant to be injected, give it an initial value such as null.',
      }),
    );
  }

  #linkArguments(bean: Bean, report: Report): readonly Link[] {
    const owner = bean.factory ? undefined : constructorOwner(bean.type!);
    const taker = (): string => (owner ? `the constructor of ${nameOf(bean.type!)}` : `the factory of "${bean.name}"`);
    const wants: readonly (Want | undefined)[] =
      bean.options.inject?.map((key) => ({ bean: key, optional: false })) ?? (owner ? parameterWants(owner) : NONE);
    const required = parameterCount(owner ?? bean.factory!);
    // An `inject` list is the user's word on how many there are, but `length` counts optional parameters too.
    const unknown = wants.length < required ? wants.length : wants.indexOf(undefined);
    if (unknown !== -1) {
      report.faults.push(
        new HeddleError('MISSING_ARGUMENTS', `Nothing is known to pass as argument ${unknown + 1} of ${taker()}.`, {
          path: report.path(),
          hint: `List its ${required === 1 ? 'argument' : `${required} arguments`} in the option "inject", by name or class; give an optional parameter a default value.`,
        }),
      );
    }
    if (wants.length === 0) return NONE;
    return wants.map(
      (want, index) => (want && this.#link(want, '', report, () => `argument ${index + 1} of ${taker()}`)) ?? NOTHING,
    );
  }

  /** Nothing when the want is optional and unmet, or a fault. */
  #link(want: Want, field: MemberName, report: Report, wantedBy: () => string): Link | undefined {
    if ('value' in want) return { bean: undefined, instance: want.value };
    const asker = (): Asker => ({ path: report.path(), wantedBy: wantedBy() });
    if ('setting' in want) {
      const instance = readSetting(this.settings, want.setting);
      if (instance !== undefined) return { bean: undefined, instance };
      if (!want.optional) report.faults.push(missingSetting(this.settings, want.setting, asker()));
      return undefined;
    }
    const key = want.bean ?? String(field);
    const candidates = this.registry.candidates(key);
    if (candidates.length === 1) return { bean: candidates[0], instance: undefined };
    if (candidates.length > 1 || !want.optional) report.faults.push(this.registry.missing(key, asker()));
    return undefined;
  }

  /** What the decorators of `type` and the bean's `properties` ask for; the latter win. */
  #statedWants(bean: Bean | undefined, type: Class | undefined): ReadonlyMap<MemberName, Want> {
    const decorated = type ? decoratedFields(type) : NO_WANTS;
    if (!bean?.options.properties) return decorated;
    const wants = new Map(decorated);
    for (const [field, value] of Object.entries(bean.options.properties)) {
      wants.set(field, value instanceof BeanReference ? { bean: value.key, optional: false } : { value });
    }
    return wants;
  }
}

/** A subclass's decorator takes the place of its superclass's. */
function decoratedFields(type: Class): ReadonlyMap<MemberName, Want> {
  let wants: Map<MemberName, Want> | undefined;
  for (const owner of lineage(type).reverse()) {
    for (const { placement, member, value } of ownFacts(INJECTED, owner)) {
      if (placement === 'field') (wants ??= new Map()).set(member!, value);
    }
  }
  return wants ?? NO_WANTS;
}

const NO_WANTS: ReadonlyMap<MemberName, Want> = new Map();

/** A factory hands over a finished object, unless it asks for `autowire`. */
function wiresItself(bean: Bean): boolean {
  return bean.form === 'class' || bean.options.autowire === true;
}

function fieldLabel(type: Class | undefined, bean: Bean | undefined, field: MemberName): string {
  const owner = type && type !== Object ? nameOf(type) : '';
  return `field ${owner || (bean?.name ?? 'object')}.${String(field)}`;
}

function readSetting(settings: object, path: string): unknown {
  if (Object.hasOwn(settings, path)) return Reflect.get(settings, path);
  let value: unknown = settings;
  for (const key of path.split('.'))
    value = isObject(value) && Object.hasOwn(value, key) ? Reflect.get(value, key) : undefined;
  return value;
}

function missingSetting(settings: object, path: string, asker: Asker): HeddleError {
  const keys = path.split('.');
  const known = keys.findLastIndex(
    (_, end) => end === 0 || isObject(readSetting(settings, keys.slice(0, end).join('.'))),
  );
  const holder = known === 0 ? settings : (readSetting(settings, keys.slice(0, known).join('.')) as object);
  return new HeddleError('SETTING_NOT_FOUND', `No setting "${path}".`, {
    path: asker.path,
    details: [`Wanted by: ${asker.wantedBy}`],
    suggestions: suggest(keys[known]!, Object.keys(holder)).map((key) => keys.with(known, key).join('.')),
    hint: 'Add it to "settings", give the field an initial value, or pass { optional: true }.',
  });
}

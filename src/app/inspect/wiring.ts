// What each field is given and which methods each aspect's pointcuts select, for `heddle types --strict`.
import { adviceDeclaredBy } from '../../aop/advice/decorators.js';
import type { Advisor } from '../../aop/advice/registry.js';
import { isInstanceMethod, signatureOf } from '../../aop/pointcut/facts.js';
import type { Pointcut } from '../../aop/pointcut/tree.js';
import { INJECTED } from '../../container/definition/decorators.js';
import type { Definition } from '../../container/definition/definition.js';
import { declaredFields, readSetting } from '../../container/wiring/resolver.js';
import { beansIn, type FieldDependency } from '../../container/wiring/state.js';
import { ownFacts } from '../../meta/metadata/recording.js';
import { readClassSource } from '../../meta/reflect/class-source.js';
import { findDescriptor, lineage, nameOf, type Class } from '../../meta/reflect/classes.js';
import { groupBy } from '../../support/lookups.js';
import type { AppContext } from '../boot/context.js';

export interface Wiring {
  readonly fields: readonly WiredField[];
  readonly pointcuts: readonly WiredPointcut[];
}

export interface WiredField {
  /** The class of the bean that has it. */
  readonly type: Class;
  readonly name: string;
  /** Undefined where the compiler left no trace of the declaration. */
  readonly declaredBy: Class | undefined;
  readonly given: Given;
}

/** A bean is `exact` if it is known to be of its class, and of no subclass. A list names only such beans. */
export type Given =
  | { readonly is: 'bean'; readonly name: string; readonly exact: boolean }
  | { readonly is: 'list'; readonly names: readonly string[] }
  | { readonly is: 'setting'; readonly type: string }
  | { readonly is: 'missing'; readonly what: 'bean' | 'setting' };

export interface WiredPointcut {
  readonly text: string;
  /** The classes on whose methods it is written. */
  readonly aspects: readonly Class[];
  /** The methods that are around advice with this text. */
  readonly around: readonly { readonly aspect: Class; readonly name: string }[];
  readonly selected: readonly SelectedMethod[];
}

export interface SelectedMethod {
  readonly bean: string;
  readonly name: string;
  readonly signature: string;
  /** The class whose instances have it. Undefined for a static member or an accessor. */
  readonly type: Class | undefined;
  readonly exact: boolean;
}

const MISSES: Readonly<Record<string, 'bean' | 'setting'>> = {
  BEAN_NOT_FOUND: 'bean',
  NEAR_MISS: 'bean',
  SETTING_NOT_FOUND: 'setting',
};

export function describeWiring(context: AppContext): Wiring {
  // Only faults count: a warning may be about a field that other code sets.
  const missed = new Map(
    context.faults.flatMap(({ code, message }) => {
      const label = /(?<=field )[\p{ID_Continue}$]+\.[\p{ID_Continue}$]+/u.exec(message)?.[0];
      return label && MISSES[code] ? [[label, MISSES[code]] as const] : [];
    }),
  );
  return {
    fields: [...context.weaving.inspected].flatMap(([bean, instance]) => fieldsOf(context, bean, instance, missed)),
    pointcuts: pointcutsOf(context),
  };
}

function fieldsOf(
  context: AppContext,
  bean: Definition,
  instance: object,
  missed: ReadonlyMap<string, 'bean' | 'setting'>,
): WiredField[] {
  const { type } = bean;
  if (!type || !bean.source.fromConstructor) return [];
  const specs = declaredFields(bean, type);
  const planned = new Map(context.container.stateOf(bean).plan.fields.map((each) => [each.field, each]));

  const givenTo = (name: string): Given | undefined => {
    const [dependency, spec] = [planned.get(name), specs.get(name)];
    const isUnset = findDescriptor(instance, name)?.value === undefined;
    if (!dependency) {
      const what = missed.get(`${nameOf(type)}.${name}`);
      return what && (spec || isUnset) ? { is: 'missing', what } : undefined;
    }
    if (!spec || !('setting' in spec)) return beansGiven(dependency);
    // A setting that may be absent would make the answer depend on this machine's variables.
    const isAlwaysThere = (isUnset && !spec.optional) || hasDefault(context, spec.setting);
    const { instance: value } = dependency;
    if (!isAlwaysThere || value === null) return undefined;
    return { is: 'setting', type: Array.isArray(value) ? 'array' : typeof value };
  };
  return [...new Set([...planned.keys(), ...specs.keys(), ...Object.keys(instance)])].flatMap((name) => {
    const given = typeof name === 'string' && givenTo(name);
    return given ? { type, name, declaredBy: declarerOf(type, name), given } : [];
  });
}

function hasDefault({ config }: AppContext, path: string): boolean {
  return config.sources.some((source) =>
    source.settings().some(({ value }) => readSetting(value as object, path) != null),
  );
}

function beansGiven({ bean }: FieldDependency): Given | undefined {
  if (!bean) return undefined;
  const { definition } = bean;
  if (definition.source.isList) {
    return {
      is: 'list',
      names: beansIn(bean.plan.args).flatMap((each) => (isExact(each.definition) ? each.name : [])),
    };
  }
  return isStandIn(definition) ? undefined : { is: 'bean', name: definition.name, exact: isExact(definition) };
}

/** It needs only the members that are used. */
function isStandIn(bean: Definition): boolean {
  return bean.undecorated.role === 'override';
}

function isExact(bean: Definition): boolean {
  return bean.source.form === 'class' && !isStandIn(bean);
}

function declarerOf(type: Class, field: string): Class | undefined {
  return lineage(type).find(
    (owner) =>
      ownFacts(INJECTED, owner).some(({ member }) => member === field) || readClassSource(owner)?.fields.has(field),
  );
}

function pointcutsOf(context: AppContext): WiredPointcut[] {
  const { advice, table } = context.weaving.weaver;
  const written = advice.all.filter(({ aspect }) => aspect !== undefined);
  const selected = new Map(written.map((each): [Advisor, SelectedMethod[]] => [each, []]));
  for (const { owner, method, chain } of written.length > 0 ? table.rowsOf(table.advisable()) : []) {
    const bean = owner.isNoBean ? undefined : context.registry.named(owner.names[0]!);
    const isTyped = isInstanceMethod(method) && !(bean && isStandIn(bean));
    const described = {
      bean: owner.names[0]!,
      name: method.names[0]!,
      signature: signatureOf(owner, method),
      type: isTyped && owner.type.type !== Object ? owner.type.type : undefined,
      exact: bean !== undefined && isExact(bean.undecorated),
    };
    for (const entry of chain.entries) selected.get(entry.advice)?.push(described);
  }
  return [...groupBy(written, ({ pointcut }) => pointcut)].flatMap(([text, users]) => {
    const methods = selected.get(users[0]!)!;
    // A named pointcut may mean something else in each aspect.
    const isAgreed = users.every((user) => {
      const others = selected.get(user)!;
      return others.length === methods.length && others.every((each, index) => each === methods[index]);
    });
    if (!isAgreed || methods.length === 0 || users.some(({ selects }) => testsArguments(selects))) return [];
    const around = users
      .filter(({ kind }) => kind === 'around')
      .map((user) => ({ aspect: writerOf(user), name: String(user.body.key) }));
    return { text, aspects: [...new Set(users.map(writerOf))], around, selected: methods };
  });
}

/** Then the advice sees only some of the calls that a method's parameters allow. */
function testsArguments(pointcut: Pointcut): boolean {
  if ('operands' in pointcut) return pointcut.operands.some(testsArguments);
  return 'operand' in pointcut ? testsArguments(pointcut.operand) : pointcut.is === 'args';
}

function writerOf({ aspect, body, pointcut }: Advisor): Class {
  return lineage(aspect!).findLast((owner) =>
    adviceDeclaredBy(owner).some(({ member, value }) => member === body.key && value.pointcut === pointcut),
  )!;
}

// Everything about a bean as JSON, for `explain` and for the graph's page.
import { isAbsolute } from 'node:path';
import {
  suggest,
  type Class,
  type InspectedBean,
  type InspectedClass,
  type Inspection,
  type MethodDescription,
} from '../index.js';
import { isInstance } from '../support/values.js';
import { shown, WrongCall } from './mistakes.js';

export type Explanation = ReturnType<Explainer['explain']>;
export type MetaChange = ReturnType<typeof changesOf>[number];

export class Explainer {
  readonly #classes: ReadonlyMap<Class | undefined, InspectedClass>;
  /** Bean → the signatures of the methods that it advises. */
  readonly #advised = new Map<string, Set<string>>();
  readonly #cycles: ReadonlyMap<string, readonly string[]>;

  readonly #woven: readonly InspectedBean[];

  constructor(inspection: Inspection) {
    const { classes, cycles } = inspection;
    this.#woven = inspection.wovenClasses;
    this.#classes = new Map(classes.map((each) => [each.type, each]));
    this.#cycles = new Map(cycles.flatMap((cycle) => cycle.map((name) => [name, cycle])));
    for (const { name, methods } of advisedIn(inspection)) {
      for (const method of methods) {
        for (const { bean } of method.advice) {
          if (bean) this.#advised.set(bean, (this.#advised.get(bean) ?? new Set<string>()).add(memberOf(name, method)));
        }
      }
    }
  }

  explain(bean: InspectedBean) {
    const { name, aliases, type, kind, form, scope, lazy, definedAt, dependencies, dependents } = bean;
    const inspected = this.#classes.get(type);
    const changes = inspected ? changesOf(inspected) : [];
    const isOn = (method: MethodDescription) => (change: MetaChange) =>
      !method.kind && change.is === 'method' && change.name === method.name;
    return {
      name,
      aliases,
      class: type ? className(type) : null,
      package: inspected?.package ?? '',
      kind: this.#woven.includes(bean) ? ('woven class' as const) : kind,
      form,
      scope,
      lazy,
      definedAt: placeShown(definedAt),
      dependencies,
      dependents,
      ...reasonsFor(bean),
      cycle: this.#cycles.get(name) ?? [],
      advises: [...(this.#advised.get(name) ?? [])],
      methods: bean.methods.map((method) => ({
        name: labelOf(method),
        signature: method.signature,
        advice: method.advice.map((advice) => ({ ...advice, bean: advice.bean ?? null })),
        ...declarationsOn(method),
        metaClass: changes.find(isOn(method))?.change ?? null,
      })),
      ...(bean.unreachable && { unreachable: bean.unreachable.map((each) => ({ ...each, name: labelOf(each) })) }),
      metaClass: changes.filter((change) => !bean.methods.some((method) => isOn(method)(change))),
    };
  }
}

/** Why the bean exists, what is around it, and how it came by what it asks for by class. Nothing for a plain bean. */
function reasonsFor({ primary, order, conditional, carried, decoratedBy = [], choices = [] }: InspectedBean): {
  why?: string[];
} {
  const chosen = choices.map(({ for: place, type, reason, beans, over }) => {
    if (reason === 'list') return `${place} gets all of ${className(type)}: ${beans.join(', ') || 'none'}`;
    const because = reason === 'primary' ? 'it is primary' : 'it is of exactly that class';
    return `${place} gets ${beans[0]} as its ${className(type)}, and not ${over.join(' or ')}: ${because}`;
  });
  const why = [
    ...(conditional ? ['it exists because its "when" holds'] : []),
    ...(carried ? ['it is carried to durable listeners'] : []),
    ...(primary ? ['it is primary among the beans of its class'] : []),
    ...(order === undefined ? [] : [`it has the order ${order} in lists`]),
    ...decoratedBy.map((where, index) => `it is decorated${index > 0 ? ', further out,' : ''} by ${where}`),
    ...chosen,
  ];
  return why.length > 0 ? { why } : {};
}

export function explainRemoved({ name, type, definedAt }: Inspection['removed'][number], env: string) {
  const why = [`it does not exist: its "when" does not hold in ${env}`];
  return { name, class: type ? className(type) : null, definedAt: placeShown(definedAt), removed: true, why };
}

function placeShown(definedAt: string): string {
  return isAbsolute(definedAt) ? shown(definedAt) : definedAt;
}

/** Each key is there only if the method has any. */
function declarationsOn({ annotations, rules }: InspectedBean['methods'][number]) {
  const given = annotations.flatMap(({ name, givenBy }) => (givenBy === undefined ? [] : [{ name, givenBy }]));
  return { ...(given.length > 0 && { annotations: given }), ...(rules.length > 0 && { rules }) };
}

/** All that can have advice: the beans, then the woven classes. */
export function advisedIn({ beans, wovenClasses }: Inspection): InspectedBean[] {
  return [...beans, ...wovenClasses];
}

/** `save`, `static create` or `get total`. */
function labelOf({ kind, name }: MethodDescription): string {
  return kind ? `${kind} ${name}` : name;
}

/** `cart.save`, or `cart.total (get)`. */
export function memberOf(owner: string, { kind, name }: Pick<MethodDescription, 'kind' | 'name'>): string {
  return `${owner}.${name}${kind ? ` (${kind})` : ''}`;
}

/** By its name or an alias, else by the name of its class. */
export function findBean(beans: readonly InspectedBean[], name: string): InspectedBean | undefined {
  const ofClass = beans.filter(({ type }) => type && className(type) === name);
  return beans.find((bean) => namesOf(bean).includes(name)) ?? (ofClass.length === 1 ? ofClass[0] : undefined);
}

export function noSuchBean(beans: readonly InspectedBean[], name: string): WrongCall {
  // Other commands print a method as `bean.method`.
  const owner = findBean(beans, name.replace(/\.[^.]*$/, ''));
  return new WrongCall('BEAN_NOT_FOUND', `No bean named "${name}".`, {
    suggestions: owner ? [owner.name] : suggest(name, beans.flatMap(namesOf)),
    hint: '"heddle graph" shows them all.',
  });
}

function namesOf({ name, aliases }: InspectedBean): string[] {
  return [name, ...aliases];
}

/** The class's own name, even where a static member hides it. */
export function className(type: object): string {
  const name: unknown = Object.getOwnPropertyDescriptor(type, 'name')?.value;
  return typeof name === 'string' && name !== '' ? name : '(anonymous)';
}

function changesOf(inspected: InspectedClass) {
  return [inspected, inspected.static].flatMap(({ methods, properties, hooks }) => {
    const side = methods === inspected.methods ? '' : 'static ';
    const member = (is: string) => (each: (typeof methods | typeof properties)[number]) => {
      const { name, origin, owner, changes, source } = each;
      const how = changes.map((kind, index) => (index === 0 && source ? `${kind} ${className(source)}` : kind));
      const change = `${origin} on ${className(owner)} by ${how.join(' over ')}`;
      return { is: side + is, name: typeof name === 'symbol' ? `[${name.description}]` : name, change };
    };
    return [
      ...methods.map(member('method')),
      ...properties.map(member('property')),
      ...hooks.map(({ kind, owner, pattern }) => ({
        is: side + kind,
        name: isInstance(pattern, RegExp) ? String(pattern) : pattern ? '(a predicate)' : '(every method)',
        change: `added on ${className(owner)}`,
      })),
    ];
  });
}

// What an app knows of but never advises: aspects, values, live and supplied beans, and classes that are no beans.
import { classOf, isObject, type Class } from '../../meta/reflect/classes.js';
import { dynamicOwners } from '../../meta/weaving-support.js';
import { pointcutsDeclaredBy } from '../advice/decorators.js';
import { mayCarryEnforced, type Obstacle } from '../advice/guards.js';
import { withOwn, type BeanMethods } from '../analysis/bean-methods.js';
import { hasEnforcedStatics, ownFunctions } from '../../meta/members/class-members.js';
import type { JoinPointFinder } from '../analysis/join-points.js';
import { WovenBean } from './woven-bean.js';

export interface Unadvised {
  readonly name: string;
  readonly type: Class | undefined;
  /** Only a value has one. */
  readonly instance?: object;
  readonly because: Obstacle;
}

export function unadvisedClass(name: string, type: Class): Unadvised {
  return { name, type, because: { kind: 'class', reason: 'its class is an aspect, or is neither a bean nor woven' } };
}

/** The class of a bean that has no one object. */
export function givenClass(name: string, type: Class, form: 'supplied' | 'live'): Unadvised {
  const how = form === 'live' ? 'computed at each read' : 'supplied by each request';
  return { name, type, because: { kind: 'given', reason: `the bean is ${how}, and such beans are never advised` } };
}

const IS_A_VALUE = { kind: 'value', reason: 'the bean is a given value, and values are never advised' } as const;

export function unadvisedValue(name: string, value: unknown): Unadvised[] {
  return isObject(value) ? [{ name, type: classOf(value), instance: value, because: IS_A_VALUE }] : [];
}

export class UnadvisedObjects {
  readonly all: Unadvised[] = [];
  /** The last value of each name. */
  readonly values = new Map<string, Unadvised>();

  constructor(
    readonly finder: JoinPointFinder,
    readonly isWovenClass: (type: Class) => boolean,
  ) {}

  add(added: Unadvised): void {
    this.all.push(added);
    if (added.instance) this.values.set(added.name, added);
  }

  /** Those that a metaclass change to `holder` has touched. */
  touchedBy(holder: object): Unadvised[] {
    const inherits = (object: unknown) => object === holder || Object.prototype.isPrototypeOf.call(holder, object!);
    return this.all.filter(({ type, instance, because }) =>
      instance ? inherits(instance) : because.kind === 'class' && (inherits(type!.prototype) || inherits(type)),
    );
  }

  /** @param isWanted Without it, an object is listed only if it may carry an enforced annotation. */
  list(objects: readonly Unadvised[], isWanted: (object: Unadvised) => boolean = () => false): BeanMethods[] {
    const { finder } = this;
    return objects.flatMap((object) => {
      const { name, type, instance, because: unreachableBecause } = object;
      const isClass = unreachableBecause.kind === 'class';
      // It may have its advice from elsewhere: as a bean, of this app or another, or from its woven class.
      if (!isClass && ((instance && WovenBean.of(instance)) || (type && this.isWovenClass(type)))) return [];
      const bean = { ...finder.target([name], type, type?.prototype ?? null), annotator: undefined };
      if (unreachableBecause.kind === 'given')
        return isWanted(object) ? { bean, methods: finder.inherited(bean), isPartial: true, unreachableBecause } : [];
      const own = instance ? ownFunctions(instance).flatMap((key) => finder.own(bean, instance, key) ?? []) : [];
      if (!isWanted(object) && !mayCarryEnforced(bean, own) && !hasEnforcedStatics(bean.type.type)) return [];
      const pointcuts = isClass ? pointcutsDeclaredBy(type!).map(({ member }) => member) : [];
      const hooks = dynamicOwners(instance ?? type!.prototype).map((owner) => finder.anyDynamic(bean, owner));
      const methods = [
        ...withOwn(finder.onPrototypes(bean), own).filter(({ key }) => !pointcuts.includes(key)),
        ...hooks.map((hook) => ({ ...hook, names: ['(methodMissing)'] })),
        // A value's class may also be a bean's, whose statics are then advised.
        ...(isClass && (finder.mentions.statics || hasEnforcedStatics(type!)) ? finder.statics(bean) : []),
      ];
      return { bean, methods, hasFields: true, unreachableBecause };
    });
  }
}

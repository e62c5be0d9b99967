// What an app knows of but never advises: aspects, values, inversify's constants, and classes that are no beans.
// An enforced annotation on one of them is a fault, and a pointcut that asks for a value brings a warning.
import { classOf, isObject, type Class } from '../../meta/reflect/classes.js';
import { hasEnforcedStatics } from '../analysis/class-members.js';
import { dynamicOwners } from '../../meta/weaving-support.js';
import { mayCarryEnforced } from '../analysis/checks.js';
import { withOwn, type BeanMethods, type WeaveTarget } from '../analysis/bean-methods.js';
import type { JoinPointFinder } from '../analysis/join-points.js';
import { WovenBean } from './woven-bean.js';
import { pointcutsDeclaredBy } from '../advice/decorators.js';

interface Unadvised {
  readonly name: string;
  readonly type: Class | undefined;
  /** Only a value has one. */
  readonly instance: object | undefined;
}

const IS_NO_BEAN = 'its class is an aspect, or is neither a bean nor woven';
const IS_A_VALUE = 'the bean is a given value, and values are never advised';

export class UnadvisedObjects {
  readonly #all: Unadvised[] = [];
  readonly #values = new Map<string, Unadvised>();

  constructor(
    readonly finder: JoinPointFinder,
    readonly isWovenClass: (type: Class) => boolean,
  ) {}

  addClass(name: string, type: Class): void {
    this.#all.push({ name, type, instance: undefined });
  }

  addValue(name: string, value: unknown): void {
    if (!isObject(value)) return;
    const added = { name, type: classOf(value), instance: value };
    this.#all.push(added);
    this.#values.set(name, added);
  }

  /** The value with its methods, if it carries an enforced annotation. */
  carrier(name: string, value: unknown): BeanMethods[] {
    return isObject(value) ? this.#carriers([{ name, type: classOf(value), instance: value }]) : [];
  }

  /** Those with enforced annotations: all of them, or those that a metaclass change to `holder` has touched. */
  carriers(holder?: object): BeanMethods[] {
    return this.#carriers(this.#touchedBy(holder));
  }

  /** The values, or the one of that name, with each method listed as out of reach. */
  values(name?: string): BeanMethods[] {
    const wanted = name === undefined ? [...this.#values.values()] : [this.#values.get(name)];
    return wanted.flatMap((value) => {
      if (!value || this.#hasAdvice(value)) return [];
      const { bean, methods } = this.#methodsOf(value);
      return {
        bean,
        methods: [],
        unreachable: methods.map((method) => ({ method, reason: IS_A_VALUE, isValue: true })),
      };
    });
  }

  /** Each with all of its methods listed as out of reach: all of them, or those that a change to `holder` has touched. */
  members(holder?: object): BeanMethods[] {
    return this.#touchedBy(holder).flatMap((each) => {
      if (this.#hasAdvice(each)) return [];
      const { bean, methods } = this.#methodsOf(each);
      const isValue = each.instance !== undefined;
      const pointcuts = isValue ? [] : pointcutsDeclaredBy(each.type!).map(({ member }) => member);
      const hooks = dynamicOwners(each.instance ?? each.type!.prototype).map((owner) => ({
        ...this.finder.anyDynamic(bean as WeaveTarget, owner),
        names: ['(methodMissing)'],
      }));
      // A value's class may also be a bean's, whose statics are then advised.
      const statics = isValue || !this.finder.mentions.statics ? [] : this.finder.statics(bean as WeaveTarget);
      const members = [...methods.filter(({ key }) => !pointcuts.includes(key)), ...hooks, ...statics];
      return {
        bean,
        methods: [],
        unreachable: members.map((method) => ({ method, reason: isValue ? IS_A_VALUE : IS_NO_BEAN, isValue })),
      };
    });
  }

  /** A value may have its advice from elsewhere: as a bean, of this app or another, or from its woven class. */
  #hasAdvice({ instance, type }: Unadvised): boolean {
    return (
      instance !== undefined &&
      (WovenBean.of(instance) !== undefined || (type !== undefined && this.isWovenClass(type)))
    );
  }

  #touchedBy(holder: object | undefined): Unadvised[] {
    const inherits = (object: unknown) => object === holder || Object.prototype.isPrototypeOf.call(holder, object!);
    return this.#all.filter(
      ({ type, instance }) => !holder || (instance ? inherits(instance) : inherits(type!.prototype) || inherits(type)),
    );
  }

  #carriers(objects: readonly Unadvised[]): BeanMethods[] {
    return objects.flatMap((each) => {
      if (this.#hasAdvice(each)) return [];
      const { target, own } = this.#look(each);
      if (!mayCarryEnforced(target, own) && !hasEnforcedStatics(target.type.type)) return [];
      const found = this.#methodsOf(each);
      // A value's class may also be a bean's, whose statics are then advised.
      return each.instance ? found : { ...found, methods: [...found.methods, ...this.finder.statics(target)] };
    });
  }

  #methodsOf(object: Unadvised): BeanMethods {
    const { target, own } = this.#look(object);
    return { bean: target, methods: withOwn(this.finder.onPrototypes(target), own), hasFields: true };
  }

  #look({ name, type, instance }: Unadvised) {
    const { finder } = this;
    const target = { ...finder.target([name], type, type?.prototype ?? null), annotator: undefined };
    const keys = instance ? finder.ownFunctions(instance) : [];
    return { target, own: keys.flatMap((key) => finder.own(target, instance!, key) ?? []) };
  }
}

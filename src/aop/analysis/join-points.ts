// Finds a bean's join points: the members of its class and of its instances, with what `annotate` and its `type` add.
import {
  accessorsOf,
  hasAnnotatedAccessors,
  ownAccessors,
  plainField,
  staticsOf,
} from '../../meta/members/class-members.js';
import { FunctionFields } from '../../meta/members/function-fields.js';
import { classAbove, ownMethod, PrototypeMethods } from '../../meta/members/prototype-methods.js';
import { shadowOf, union, withBrought } from '../../meta/members/shadows.js';
import { shapeOf } from '../../meta/metadata/written-methods.js';
import { lineage, prototypeOf, type Class, type MemberName } from '../../meta/reflect/classes.js';
import { isConstructor } from '../../meta/reflect/function-traits.js';
import { methodIn, type Method } from '../../meta/reflect/functions.js';
import {
  classWithPrototype,
  declaredMember,
  hasChanges,
  prototypesOf,
  unadvisedOwn,
} from '../../meta/weaving-support.js';
import type { MethodAnnotator, Shadow, TypeFacts, Types } from '../pointcut/facts.js';
import type { UnreachableMember, WeaveTarget } from './bean-methods.js';

const HAS_MEMBERS = {
  kind: 'field',
  reason: 'a function with members of its own counts as an object, unless its field is annotated',
} as const;
const IS_PLAIN_FIELD = {
  kind: 'field',
  reason: 'a plain field cannot be advised: write "accessor" before its name',
} as const;
const NONE: readonly never[] = [];

export class JoinPointFinder {
  readonly #injected = new WeakSet<object>();
  readonly #methods: PrototypeMethods;
  readonly #annotated = new WeakMap<WeaveTarget, { from: readonly Shadow[]; methods: readonly Shadow[] }>();
  #fields = new FunctionFields(this);

  /** Set, before any bean is looked at, if the app has entries of `annotate`. */
  annotator: MethodAnnotator | undefined;

  /** @param mentions What the app's pointcuts have asked for so far. */
  constructor(
    readonly types: Types,
    readonly mentions: { readonly statics: boolean; readonly accessors: boolean },
  ) {
    this.#methods = new PrototypeMethods(types);
  }

  markInjected(fn: object): void {
    this.#injected.add(fn);
  }

  /** After a metaclass change to `holder`. */
  forget(holder: object): void {
    if (this.#methods.forget(holder)) this.#fields = new FunctionFields(this);
  }

  target(names: readonly string[], declared: Class | undefined, base: object | null): WeaveTarget {
    const { types, annotator } = this;
    if (declared && prototypeOf(declared) === base) {
      return { names, type: types.of(declared), declaredType: undefined, types, base, annotator };
    }
    const actual = classAbove(base);
    const foreign = declared && !lineage(actual).includes(declared) ? types.of(declared) : undefined;
    return {
      names,
      type: actual === Object && foreign ? foreign : types.of(actual),
      declaredType: foreign,
      types,
      base,
      annotator,
    };
  }

  /** The methods on the bean's prototypes, nearest first. */
  inherited(target: WeaveTarget): readonly Shadow[] {
    const methods = this.#methods.of(target.base);
    if (!target.declaredType && !target.annotator) return methods;
    const known = this.#annotated.get(target);
    if (known?.from === methods) return known.methods;
    const result = methods.map((method) => annotated(target, this.asDeclaredType(target, method)));
    // The declared class may change while `methods` stays.
    if (!target.declaredType) this.#annotated.set(target, { from: methods, methods: result });
    return result;
  }

  /** Those, and the reads and writes of the accessors on them if anything may care. */
  onPrototypes(target: WeaveTarget): readonly Shadow[] {
    const methods = this.inherited(target);
    if (!this.mentions.accessors && !hasAnnotatedAccessors(target.type.type)) return methods;
    const accessors = accessorsOf(target.base, target.type).filter(
      ({ key }) => !methods.some((each) => each.key === key),
    );
    return [...methods, ...accessors.map((accessor) => annotated(target, accessor))];
  }

  statics(target: WeaveTarget): Shadow[] {
    return staticsOf(target.type).map((method) => annotated(target, method));
  }

  /** The join points of one member that the instance has of its own. */
  ownMember(target: WeaveTarget, instance: object, key: MemberName, fn?: Method): Shadow[] {
    const method = this.own(target, instance, key, fn);
    return method ? [method] : ownAccessors(instance, key, target.type).map((accessor) => annotated(target, accessor));
  }

  /** What `get` and `set` would select if these fields were accessors. */
  plainFields(target: WeaveTarget, keys: readonly string[]): readonly UnreachableMember[] {
    if (!this.mentions.accessors) return NONE;
    return keys.flatMap((key) => plainField(key, target.type)).map((method) => ({ method, because: IS_PLAIN_FIELD }));
  }

  /** Nothing if the instance's own member of that name is not a join point. */
  own(target: WeaveTarget, instance: object, key: MemberName, fn?: Method): Shadow | undefined {
    const current = fn ?? ownMethod(instance, key);
    if (key === 'constructor') return undefined;
    if (!current) return unadvisedOwn(instance, key)?.get && this.#behindOwnGetter(target, key);
    const field = methodIn(declaredMember(instance, key));
    if (field && this.#isData(target, key, field)) return undefined;
    const method = field ? this.#fields.joinPoint(target, key, field) : this.dynamic(target, key, current);
    return method && annotated(target, hasChanges(instance) ? withBrought(method, [instance]) : method);
  }

  /** The fields among `keys` that hold a function with members, such as an HTTP client. */
  unreachable(target: WeaveTarget, instance: object, keys: readonly MemberName[]): readonly UnreachableMember[] {
    if (keys.length === 0) return NONE;
    return keys.flatMap((key) => {
      const field = methodIn(declaredMember(instance, key));
      if (!field || this.#isData(target, key, field) || this.#fields.joinPoint(target, key, field)) return [];
      return {
        method: annotated(target, this.#fields.describe(target, key, field).method),
        because: HAS_MEMBERS,
      };
    });
  }

  /** A method that a metaclass gives one object, or makes at the moment it is read. */
  dynamic(target: WeaveTarget, key: MemberName, fn: Method, owner?: object): Shadow {
    const chain = prototypesOf(target.base);
    return annotated(
      target,
      this.asDeclaredType(
        target,
        this.#methods.declared(key, chain, target.type) ??
          shadowOf(key, shapeOf(fn), this.#downFrom(owner, target), fn),
      ),
    );
  }

  /** A placeholder, without a name, for every method that a missing hook on `owner`, or else on the instance, may answer. */
  anyDynamic(target: WeaveTarget, owner?: object): Shadow {
    const declarers = this.#downFrom(owner, target);
    return annotated(target, {
      key: '',
      names: NONE,
      length: 0,
      async: false,
      declarers,
      annotations: NONE,
      classAnnotations: NONE,
    });
  }

  /** Placeholders for every method that is on no prototype: a hook's, or a field that one of the bean's classes sets. */
  anyUndeclared(target: WeaveTarget): Shadow[] {
    const methods = [undefined, ...prototypesOf(target.base).slice(1)].map((owner) => this.anyDynamic(target, owner));
    if (!this.mentions.accessors) return methods;
    return [...methods, { ...methods[0]!, access: 'get' }, { ...methods[0]!, access: 'set' }];
  }

  /** A bean or a class in a field is no method, unless it takes the place of one. */
  #isData(target: WeaveTarget, key: MemberName, field: Method): boolean {
    return (
      (this.#injected.has(field) || isConstructor(field)) && !this.inherited(target).some((each) => each.key === key)
    );
  }

  /** A hook belongs to the class that it is on, and answers for each class from there down to the bean's. */
  #downFrom(owner: object | undefined, { base, type }: WeaveTarget): TypeFacts[] {
    const chain = owner && owner !== base ? prototypesOf(base) : [];
    const above = chain.slice(1, chain.indexOf(owner!) + 1).flatMap((next) => classWithPrototype(next) ?? []);
    return [...above.reverse().map((each) => this.types.of(each)), type];
  }

  /** An instance's own getter is a join point if it has taken the place of a method, or of a function in a field. */
  #behindOwnGetter(target: WeaveTarget, key: MemberName): Shadow | undefined {
    const hidden = this.inherited(target).find((method) => method.key === key);
    const field = hidden ? undefined : this.#fields.written(target, key);
    return hidden ?? (field && annotated(target, shadowOf(key, field.signature, [field.declarer])));
  }

  /** A factory's result also answers to pointcuts on the `type` that it was declared with. */
  asDeclaredType({ type, declaredType }: WeaveTarget, method: Shadow): Shadow {
    if (!declaredType) return method;
    const declared = this.#methods.of(declaredType.type.prototype).find(({ key }) => key === method.key);
    const own = type === declaredType ? NONE : method.declarers;
    return {
      ...method,
      async: method.async || (declared?.async ?? false),
      declarers: union(own, declared?.declarers ?? [declaredType]),
      annotations: union(method.annotations, declared?.annotations ?? NONE),
    };
  }
}

/** With the annotations that the option `annotate` gives it. */
function annotated(target: WeaveTarget, method: Shadow): Shadow {
  return target.annotator?.apply(target, method) ?? method;
}

// Finds a bean's join points. Each is described as it was declared, so that no metaclass change hides it from advice.
import {
  classWithPrototype,
  declaredMember,
  hasChanges,
  methodBehindAccessor,
  ownCore,
  parentOf,
  prototypesOf,
  unadvisedOwn,
} from '../../meta/weaving-support.js';
import { shapeOf, writtenMethod } from '../../meta/metadata/written-methods.js';
import { methodIn, type Method } from '../../meta/reflect/functions.js';
import { lineage, prototypeOf, type Class, type MemberName } from '../../meta/reflect/classes.js';
import { isConstructor } from '../../meta/reflect/function-traits.js';
import type { MethodAnnotator, Shadow, TypeFacts, Types } from '../pointcut/facts.js';
import type { UnreachableMember, WeaveTarget } from './bean-methods.js';
import { accessorsOf, hasAnnotatedAccessors, ownAccessors, plainField, staticsOf } from './class-members.js';
import { FunctionFields } from './function-fields.js';
import { shadowOf, union, withBrought } from './shadows.js';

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
  /** The prototypes that were read to fill the caches below, beside their keys. A change to any empties the caches. */
  readonly #read = new WeakSet<object>();
  #inherited = new WeakMap<object, readonly Shadow[]>();
  #fields = new FunctionFields(this);

  /** Set, before any bean is looked at, if the app has entries of `annotate`. */
  annotator: MethodAnnotator | undefined;

  /** @param mentions What the app's pointcuts have asked for so far. */
  constructor(
    readonly types: Types,
    readonly mentions: { readonly statics: boolean; readonly accessors: boolean },
  ) {}

  markInjected(fn: object): void {
    this.#injected.add(fn);
  }

  /** After a metaclass change to `holder`. */
  forget(holder: object): void {
    if (!this.#inherited.has(holder) && !this.#read.has(holder)) return;
    this.#inherited = new WeakMap();
    this.#fields = new FunctionFields(this);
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
    const methods = this.#methodsOf(target.base);
    if (!target.declaredType && !target.annotator) return methods;
    return methods.map((method) => annotated(target, this.asDeclaredType(target, method)));
  }

  /** Those, and the reads and writes of the accessors on them if anything may care. */
  onPrototypes(target: WeaveTarget): readonly Shadow[] {
    const methods = this.inherited(target);
    if (!this.mentions.accessors && !hasAnnotatedAccessors(target.type.type)) return methods;
    const accessors = accessorsOf(target.base, target).filter(({ key }) => !methods.some((each) => each.key === key));
    return [...methods, ...accessors.map((accessor) => annotated(target, accessor))];
  }

  statics(target: WeaveTarget): Shadow[] {
    return staticsOf(target.type).map((method) => annotated(target, method));
  }

  /** The join points of one member that the instance has of its own. */
  ownMember(target: WeaveTarget, instance: object, key: MemberName, fn?: Method): Shadow[] {
    const method = this.own(target, instance, key, fn);
    return method ? [method] : ownAccessors(instance, key, target).map((accessor) => annotated(target, accessor));
  }

  /** What `get` and `set` would select if these fields were accessors. */
  plainFields(target: WeaveTarget, keys: readonly string[]): UnreachableMember[] {
    const methods = this.mentions.accessors ? keys.flatMap((key) => plainField(key, target)) : [];
    return methods.map((method) => ({ method, because: IS_PLAIN_FIELD }));
  }

  /** The keys of an instance's own functions and accessors, join points or not. */
  ownFunctions(instance: object): readonly MemberName[] {
    if (Array.isArray(instance) || ArrayBuffer.isView(instance)) return NONE;
    let keys: MemberName[] | undefined;
    for (const key of Reflect.ownKeys(instance)) {
      const member = Object.getOwnPropertyDescriptor(instance, key);
      if (typeof member?.value === 'function' || (member && !('value' in member))) (keys ??= []).push(key);
    }
    return keys ?? NONE;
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
        this.#declared(key, chain, target.type) ?? shadowOf(key, shapeOf(fn), this.#downFrom(owner, target), fn),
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

  #methodsOf(base: object | null): readonly Shadow[] {
    if (base === null) return NONE;
    const known = this.#inherited.get(base);
    if (known) return known;
    const chain = prototypesOf(base);
    const type = this.types.of(classAbove(base));
    const seen = chain.length > 1 ? new Set<MemberName>() : undefined;
    const methods: Shadow[] = [];
    for (const owner of chain) {
      if (owner !== base) this.#read.add(owner);
      for (const key of Reflect.ownKeys(owner)) {
        // A woven class has members that only advise what it inherits.
        const member = key === 'constructor' || seen?.has(key) ? undefined : unadvisedOwn(owner, key);
        if (!member) continue;
        seen?.add(key);
        const fn = ownMethod(owner, key, member);
        // A getter may stand where a method was written, in this class or above it.
        const method = (fn || declaredMember(owner, key)?.get) && this.#declared(key, chain, type);
        if (method || fn) methods.push(method || shadowOf(key, shapeOf(fn!), [type], fn));
      }
    }
    // A copy has no spare capacity.
    this.#inherited.set(base, methods.slice());
    return methods;
  }

  /** Describes a method by the prototypes that declare it or, if none does, by those that a metaclass added it to. */
  #declared(key: MemberName, chain: readonly object[], type: TypeFacts): Shadow | undefined {
    let written = chain.map((owner) => writtenMethod(owner, key));
    // The usual case: a class without a superclass, which has the method in its source.
    if (chain.length === 1 && written[0] && chain[0] === prototypeOf(type.type))
      return withBrought(shadowOf(key, written[0], [type]), chain);
    const isAdded = !written.some(Boolean);
    const added = isAdded
      ? chain.map((owner) => methodIn(ownCore(owner, key)) ?? methodBehindAccessor(owner, key))
      : [];
    if (isAdded) written = added.map((fn) => fn && shapeOf(fn));
    const signature = written.find(Boolean);
    if (!signature) return undefined;
    const nearest = chain.findIndex(
      (owner, at) => written[at] ?? (!isAdded && declaredMember(owner, key)?.get !== undefined),
    );
    const declarers = chain.slice(nearest, written.findLastIndex(Boolean) + 1).map((owner) => {
      const declarer = classWithPrototype(owner);
      return declarer ? this.types.of(declarer) : type;
    });
    // An override without `async` still owes its callers a promise.
    const async = written.some((each) => each?.async);
    const method = shadowOf(key, { length: signature.length, async }, declarers, added[nearest]);
    return withBrought(method, chain.slice(0, nearest + 1));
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
    const declared = this.#methodsOf(declaredType.type.prototype).find(({ key }) => key === method.key);
    const own = type === declaredType ? NONE : method.declarers;
    return {
      ...method,
      async: method.async || (declared?.async ?? false),
      declarers: union(own, declared?.declarers ?? [declaredType]),
      annotations: union(method.annotations, declared?.annotations ?? NONE),
    };
  }
}

function classAbove(base: object | null): Class {
  for (let owner = base; owner !== null; owner = parentOf(owner)) {
    const type = classWithPrototype(owner);
    if (type) return type;
  }
  return Object;
}

function ownMethod(owner: object, key: MemberName, member = unadvisedOwn(owner, key)): Method | undefined {
  return methodIn(member) ?? methodBehindAccessor(owner, key);
}

/** With the annotations that the option `annotate` gives it. */
function annotated(target: WeaveTarget, method: Shadow): Shadow {
  return target.annotator?.apply(target, method) ?? method;
}

// One class whose own members carry advice: the statics of a bean's class, or all members of a class in `weaveClasses`.
// This file says which advice is due. class-weaver.ts installs it, and class-dispatcher.ts runs it.
import { annotationsOf } from '../../meta/metadata/annotations.js';
import { readClassSource } from '../../meta/reflect/class-source.js';
import { lineage, nameOfMember, sourceOf, type Class, type MemberName } from '../../meta/reflect/classes.js';
import { isAsync, type Method } from '../../meta/reflect/functions.js';
import { changedNames, dynamicOwners } from '../../meta/weaving-support.js';
import { EMPTY_CHAIN } from '../advice/chain.js';
import { guardedChain, unservedOnClass } from '../advice/guards.js';
import { JoinPointStaticPart } from '../advice/join-point.js';
import type { BeanMethods, UnreachableMember, WeaveTarget } from '../analysis/bean-methods.js';
import { AdvisedMethod } from '../invocation/advised-method.js';
import type { Shadow } from '../pointcut/facts.js';
import { MemberTable } from './member-table.js';
import type { WeavingContext } from './context.js';

const IS_FIELD = 'only the prototype of a class that is no bean is woven, and not the functions in its fields';
/** Only a class with a function literal in it is worth parsing. A compiler may have put it all on one line. */
const FUNCTION_LITERAL = /=>|\bfunction\b/;

export class WovenClass {
  readonly table: MemberTable;
  #unserved: ReturnType<typeof unservedOnClass> = new Set();

  /** @param withInstances Whether the members of its prototype are join points too. */
  constructor(
    readonly context: WeavingContext,
    readonly target: WeaveTarget,
    readonly withInstances: boolean,
  ) {
    this.table = new MemberTable(context, target);
  }

  get type(): Class {
    return this.target.type.type;
  }

  /** The objects that it changes. */
  get holders(): object[] {
    return this.withInstances ? [this.type, this.type.prototype] : [this.type];
  }

  get joinPoints(): BeanMethods {
    const { target, withInstances } = this;
    const { finder } = this.context;
    if (!withInstances) return { bean: target, methods: finder.statics(target), staticsOnly: true };
    const methods = [...finder.onPrototypes(target), ...finder.statics(target)];
    return { bean: target, methods, hasFields: true, unreachable: this.#fields() };
  }

  /** Works out every member's chain again. */
  refresh(): void {
    const { context, target } = this;
    const { methods } = this.joinPoints;
    const all = this.withInstances ? methods : [...context.finder.onPrototypes(target), ...methods];
    this.#unserved = unservedOnClass(context.advice.lastOpen, target, all);
    this.table.update(methods, this.#unserved);
  }

  /** Whether the holder needs any advice: on a member, or on what a missing hook answers. */
  needs(holder: object): boolean {
    const isStatic = holder === this.type;
    if (this.table.advised().some((method) => !!method.isStatic === isStatic)) return true;
    const placeholder = (owner: object) => ({ ...this.context.finder.anyDynamic(this.target, owner), isStatic });
    return dynamicOwners(holder).some((owner) => this.#chainFor(placeholder(owner)) !== EMPTY_CHAIN);
  }

  /** The class's join points, and those that metaclass changes have given one object. */
  joinPointsWith(object: object): Shadow[] {
    const own = changedNames(object).flatMap((key) => this.context.finder.ownMember(this.target, object, key));
    return [...own, ...this.joinPoints.methods];
  }

  /** The advice for a method that no prototype shows: a missing hook's, or one that `object` alone was given. */
  advise(method: Shadow, object: object): AdvisedMethod {
    const { context, target } = this;
    const isMixedIn = method.classAnnotations.length > 0;
    const unserved = isMixedIn
      ? unservedOnClass(context.advice.lastOpen, target, [method, ...this.joinPointsWith(object)])
      : this.#unserved;
    return new AdvisedMethod(new JoinPointStaticPart(target, method), this.#chainFor(method, unserved), context.flows);
  }

  /** What a missing hook on the class answers, such as a dynamic finder. */
  dynamicStatic(key: MemberName, fn: Method): Shadow {
    const { target } = this;
    const described = { key, names: [nameOfMember(key)], length: fn.length, async: isAsync(fn), isStatic: true };
    const method = { ...described, declarers: [target.type], annotations: [], classAnnotations: [] };
    return target.annotator?.apply(target, method) ?? method;
  }

  #chainFor(method: Shadow, unserved = this.#unserved) {
    return guardedChain(this.context.advice, this.target, method, method.isStatic ? new Set() : unserved);
  }

  /** No instance is ever seen, so the fields are read from the source. */
  #fields(): UnreachableMember[] {
    const { target } = this;
    const { finder } = this.context;
    return lineage(this.type).flatMap((owner) => {
      const source = (finder.mentions.accessors || FUNCTION_LITERAL.test(sourceOf(owner))) && readClassSource(owner);
      if (!source) return [];
      const functions = [...source.functionFields].flatMap(([key, { isWrapped, ...signature }]) => {
        // In a constructor, such a call is most often no wrapper: `this.total = items.reduce(…)`.
        if (isWrapped && sourceOf(owner).replace(/\s/g, '').includes(`this.${key}=`)) return [];
        const method = {
          key,
          names: [key],
          ...signature,
          declarers: [target.types.of(owner)],
          annotations: annotationsOf(this.type, key),
          classAnnotations: [],
        };
        const annotated = target.annotator?.apply(target, method) ?? method;
        return { method: annotated, reason: IS_FIELD, isValue: false, isMethod: !isWrapped };
      });
      const values = [...source.fields].filter((key) => !source.functionFields.has(key));
      return [...functions, ...finder.plainFields(target, values)];
    });
  }
}

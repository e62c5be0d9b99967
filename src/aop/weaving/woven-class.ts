// One class whose own members carry advice: the statics of a bean's class, or all members of a class in `weaveClasses`.
// This file says which advice is due. class-weaver.ts installs it, and class-dispatcher.ts runs it.
import { annotationsOf } from '../../meta/metadata/annotations.js';
import { readClassSource } from '../../meta/reflect/class-source.js';
import { lineage, nameOfMember, sourceOf, type Class, type MemberName } from '../../meta/reflect/classes.js';
import { initialises, usesInConstruction } from '../../meta/reflect/constructor-uses.js';
import { isAsync, type Method } from '../../meta/reflect/functions.js';
import { changedNames, dynamicOwners } from '../../meta/weaving-support.js';
import type { Row } from '../advice/guards.js';
import type { BeanMethods, UnreachableMember, WeaveTarget } from '../analysis/bean-methods.js';
import type { AdvisedMethod } from '../invocation/advised-method.js';
import type { Shadow } from '../pointcut/facts.js';
import { MemberTable } from './member-table.js';
import type { WeavingContext } from './context.js';

const reason = 'only the prototype of a class that is no bean is woven, and not the functions in its fields';
/** Only a class with a function literal in it is worth parsing. A compiler may have put it all on one line. */
const FUNCTION_LITERAL = /=>|\bfunction\b/;

export class WovenClass {
  readonly table: MemberTable;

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
    if (!withInstances) return { bean: target, methods: finder.statics(target), isPartial: true };
    const methods = [...finder.onPrototypes(target), ...finder.statics(target)];
    return { bean: target, methods, hasFields: true, unreachable: this.#fields() };
  }

  /** Works out every member's chain again, and returns the rows of the guarded ones. */
  refresh(): Row[] {
    const others = this.withInstances ? [] : this.context.finder.onPrototypes(this.target);
    return this.table.update(this.joinPoints.methods, others);
  }

  /** Whether the holder needs any advice: on a member, or on what a missing hook answers. */
  needs(holder: object): boolean {
    const isStatic = holder === this.type;
    if (this.table.advised().some(({ method }) => !!method.isStatic === isStatic)) return true;
    const placeholder = (owner: object) => ({ ...this.context.finder.anyDynamic(this.target, owner), isStatic });
    return this.table.chainsFor(dynamicOwners(holder).map(placeholder)).length > 0;
  }

  /** The class's join points, and those that metaclass changes have given one object. */
  joinPointsWith(object: object): Shadow[] {
    const own = changedNames(object).flatMap((key) => this.context.finder.ownMember(this.target, object, key));
    return [...own, ...this.joinPoints.methods];
  }

  /** The advice for a method that one object alone was given. */
  adviseOwn(method: Shadow): AdvisedMethod {
    const isNew = !this.table.hasOwn(method);
    const advised = this.table.undeclared(method, 'own');
    // It may bring a mixin's annotation.
    if (isNew && method.classAnnotations.length > 0) this.refresh();
    return advised;
  }

  /** What a missing hook on the class answers, such as a dynamic finder. */
  dynamicStatic(key: MemberName, fn: Method): Shadow {
    const { target } = this;
    const described = { key, names: [nameOfMember(key)], length: fn.length, async: isAsync(fn), isStatic: true };
    const method = { ...described, declarers: [target.type], annotations: [], classAnnotations: [] };
    return target.annotator?.apply(target, method) ?? method;
  }

  /** No instance is ever seen, so the fields are read from the source. */
  #fields(): UnreachableMember[] {
    const { target } = this;
    const { finder } = this.context;
    const hiding = finder.inherited(target).filter(({ key }) => this.#isReplacedByField(key));
    const fields = lineage(this.type).flatMap((owner): UnreachableMember[] => {
      const source = (finder.mentions.accessors || FUNCTION_LITERAL.test(sourceOf(owner))) && readClassSource(owner);
      if (!source) return [];
      const functions = [...source.functionFields].flatMap(([key, { isWrapped, ...shape }]) => {
        // In a constructor, such a call is most often no wrapper: `this.total = items.reduce(…)`.
        if (isWrapped && sourceOf(owner).replace(/\s/g, '').includes(`this.${key}=`)) return [];
        const [declarers, annotations] = [[target.types.of(owner)], annotationsOf(this.type, key)];
        const method = { key, names: [key], ...shape, declarers, annotations, classAnnotations: [] };
        const because = { kind: 'field', reason, isCertain: !isWrapped } as const;
        return { method: target.annotator?.apply(target, method) ?? method, because };
      });
      const values = [...source.fields].filter((key) => !source.functionFields.has(key));
      return [...functions, ...finder.plainFields(target, values)];
    });
    return [
      ...hiding.map((method) => ({ method, because: { kind: 'field', reason, isCertain: true } as const })),
      ...fields,
    ];
  }

  /** A field that is made from the method, as by `bind`, leads back to its advice. */
  #isReplacedByField(key: MemberName): boolean {
    const mayAssign = (source: string) => [' =', '=', '",'].some((next) => source.includes(String(key) + next));
    if (!lineage(this.type).map(sourceOf).some(mayAssign) || !initialises(this.type, key)) return false;
    return !usesInConstruction(this.type).some(({ member, field }) => member === key && field === key);
  }
}

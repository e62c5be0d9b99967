// One class whose own members carry advice: the statics of a bean's class, or all members of a class in `weaveClasses`.
// This file says which advice is due. class-weaver.ts installs it, and class-dispatcher.ts runs it.
import { isReplacedByField, writtenFunctionFields } from '../../meta/members/function-fields.js';
import { shadowOf } from '../../meta/members/shadows.js';
import { annotationsOf } from '../../meta/metadata/annotations.js';
import { readClassSource } from '../../meta/reflect/class-source.js';
import { lineage, nameOfMember, sourceOf, type Class, type MemberName } from '../../meta/reflect/classes.js';
import { isAsync, type Method } from '../../meta/reflect/functions.js';
import { changedNames, dynamicOwners, hasGate } from '../../meta/weaving-support.js';
import type { Row } from '../advice/guards.js';
import type { BeanMethods, UnreachableMember, WeaveTarget } from '../analysis/bean-methods.js';
import type { AdvisedMethod } from '../invocation/advised-method.js';
import type { Shadow } from '../pointcut/facts.js';
import { MemberTable } from './member-table.js';
import type { WeavingContext } from './context.js';

export class WovenClass {
  readonly table: MemberTable;
  /** Another container may have built instances before this app put its gates in. */
  readonly #gatedAtBuild: ReadonlySet<MemberName>;

  /**
   * @param withInstances Whether the members of its prototype are join points too.
   * @param lifecycleHooks Those that another container calls. Each is a join point only if it has an annotation of its own.
   */
  constructor(
    readonly context: WeavingContext,
    readonly target: WeaveTarget,
    readonly withInstances: boolean,
    private readonly lifecycleHooks: readonly MemberName[] = [],
  ) {
    this.table = new MemberTable(context, target);
    const methods = withInstances && !target.isNoBean ? context.finder.inherited(target) : [];
    this.#gatedAtBuild = new Set(methods.map(({ key }) => key).filter((key) => hasGate(target.base, key)));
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
    const isHook = ({ key }: Shadow) => this.lifecycleHooks.includes(key) && annotationsOf(this.type, key).length === 0;
    const methods = [...finder.onPrototypes(target).filter((method) => !isHook(method)), ...finder.statics(target)];
    return { bean: target, methods, hasFields: true, unreachable: this.#fields(), gatedAtBuild: this.#gatedAtBuild };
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
    const { target, type } = this;
    const { finder } = this.context;
    const hidden = finder.inherited(target).filter(({ key }) => isReplacedByField(type, key));
    const written = writtenFunctionFields(type);
    const functions = written.flatMap(({ owner, key, shape, isWrapped }) => {
      // In a constructor, such a call is most often no wrapper: `this.total = items.reduce(…)`.
      if (isWrapped && sourceOf(owner).replace(/\s/g, '').includes(`this.${key}=`)) return [];
      const method = { ...shadowOf(key, shape, [target.types.of(owner)]), annotations: annotationsOf(type, key) };
      return inField(target.annotator?.apply(target, method) ?? method, !isWrapped);
    });
    const fields = finder.mentions.accessors
      ? lineage(type).flatMap((owner) => [...(readClassSource(owner)?.fields ?? [])])
      : [];
    const values = fields.filter((name) => !written.some(({ key }) => key === name));
    return [...hidden.map((method) => inField(method, true)), ...functions, ...finder.plainFields(target, values)];
  }
}

function inField(method: Shadow, isCertain: boolean): UnreachableMember {
  const reason = 'only the prototype of a class that is no bean is woven, and not the functions in its fields';
  return { method, because: { kind: 'field', reason, isCertain } };
}

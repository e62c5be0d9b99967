// Every join point that one app knows of, whether advice reaches it or not: those of its beans, its woven classes, and
// the objects that it never advises. Listing is slow, so a caller says which it wants.
import { writtenFunctionFields } from '../meta/members/function-fields.js';
import type { Class } from '../meta/reflect/classes.js';
import { mentionsIn } from '../meta/reflect/constructor-uses.js';
import { withSignatureOf } from '../meta/reflect/functions.js';
import { mayCarryEnforced, type Row } from './advice/guards.js';
import type { BeanMethods } from './analysis/bean-methods.js';
import { callOf, methodRows, missedRows, rowsOf } from './analysis/rows.js';
import type { ClassWeaver } from './weaving/class-weaver.js';
import type { WeavingContext } from './weaving/context.js';
import type { Advisable } from './weaving/instance-tracker.js';
import type { MemberTable } from './weaving/member-table.js';
import type { UnadvisedObjects } from './weaving/unadvised-objects.js';
import type { WovenBeans } from './weaving/woven-beans.js';

/** A bean, or a woven class. */
export type Subject = Advisable | Class;

export class JoinPointTable {
  constructor(
    private readonly context: WeavingContext,
    private readonly beans: WovenBeans,
    private readonly classes: ClassWeaver,
    private readonly unadvised: UnadvisedObjects,
  ) {}

  /** The beans that exist or can be built, and the woven classes. */
  advisable(): BeanMethods[] {
    return [...this.beans.list(), ...this.classes.list(false)];
  }

  /** Those, and the declared classes that were overridden or built as another class. */
  withReplaced(): BeanMethods[] {
    return [...this.beans.listWithReplaced(), ...this.classes.list(true)];
  }

  /** The domain classes that are not woven, as they would be if they were. */
  unwoven(): BeanMethods[] {
    return this.classes.listUnwoven();
  }

  neverAdvised(): BeanMethods[] {
    return this.unadvised.list(this.unadvised.all, () => true);
  }

  memberTables(): MemberTable[] {
    return [...this.beans.all().map(({ table }) => table), ...this.classes.tables()];
  }

  /** All that a rule may select. */
  forRules(advisable: readonly BeanMethods[]): BeanMethods[] {
    return this.#withUnadvised(advisable).map((each) => ({
      ...each,
      unreachable: [...(each.unreachable ?? []), ...callOf(each)],
    }));
  }

  #withUnadvised(advisable: readonly BeanMethods[]): BeanMethods[] {
    return [...advisable.map((each) => this.#withWrittenFields(each)), ...this.neverAdvised()];
  }

  /** The rows in which `verify` could find anything. */
  toVerify(): Row[] {
    const { advice } = this.context;
    if (advice.rules) return this.rowsOf(this.#withUnadvised(this.advisable()));
    const hasAdvice = advice.all.length > 0;
    const beans = this.beans.list(
      (target, woven) =>
        mayCarryEnforced(target, woven?.table.own) ||
        (hasAdvice && (mentionsIn(target.type.type).size > 0 || (woven?.unreachable.length ?? 0) > 0)),
    );
    const others = this.unadvised.list(this.unadvised.all, ({ instance }) => hasAdvice && instance !== undefined);
    const isSuspect = ({ bean, methods }: BeanMethods) => mayCarryEnforced(bean, methods);
    return [
      ...beans.flatMap((each) => (isSuspect(each) ? rowsOf(advice, each) : missedRows(advice, each))),
      ...this.rowsOf([...this.classes.list(false), ...others]),
    ];
  }

  rowsOf(listed: readonly BeanMethods[]): Row[] {
    return listed.flatMap((each) => rowsOf(this.context.advice, each));
  }

  /** One row for each join point of the subject, judged on `instance` if there is one, else on the declared class. */
  of(subject: Subject, instance: object | undefined): Row[] {
    return this.listed(subject, instance).flatMap((each) => methodRows(this.context.advice, each));
  }

  /** The rows of what advice cannot reach in the subject. */
  missedIn(subject: Subject, instance: object | undefined, isValue: boolean): Row[] {
    const { advice } = this.context;
    if (!isValue) return this.listed(subject, instance).flatMap((each) => missedRows(advice, each));
    const value = this.unadvised.values.get(subject.name);
    return this.unadvised.list(value ? [value] : [], () => true).flatMap((each) => methodRows(advice, each));
  }

  /** The subject's join points alone, for which no pointcut is matched. */
  listed(subject: Subject, instance: object | undefined): BeanMethods[] {
    if (typeof subject === 'function') return this.classes.joinPointsOf(subject, true);
    const found = this.beans.methodsOf(subject, instance);
    return [found, ...this.classes.joinPointsOf(found.bean.type.type, false)];
  }

  /** A bean without an instance has shown no fields, but its source shows those that are written as functions. */
  #withWrittenFields(listed: BeanMethods): BeanMethods {
    const { bean, methods, hasFields, isPartial } = listed;
    if (hasFields || isPartial) return listed;
    const fields = writtenFunctionFields(bean.type.type)
      // What a call returns need not be a function.
      .filter(({ key, isWrapped, isDeclared }) => isDeclared && !isWrapped && !methods.some((each) => each.key === key))
      .map(({ owner, key, shape }) => {
        const sample = withSignatureOf(() => {}, key, shape, shape.async);
        return this.context.finder.dynamic(bean, key, sample, owner.prototype);
      });
    return { ...listed, methods: [...methods, ...fields] };
  }
}

// Decides which of the checks in checks.ts apply when. A boot gathers its faults; after it, a fault is thrown at once.
import type { HeddleError } from '../../errors/heddle-error.js';
import { throwFaults } from '../advice/errors.js';
import { attempt, type Advice, type AdviceRegistry } from '../advice/registry.js';
import { asyncFaults, enforcementFaults, mayCarryEnforced, unmatchedFault, unreachableFaults } from './checks.js';
import type { BeanMethods, WeaveTarget } from './join-points.js';
import type { MethodFacts } from '../pointcut/facts.js';

/** Lists an app's beans. Listing is slow, so a check asks only when it has something to look for. */
export interface BeanCatalog {
  /** The beans that exist or can be built, narrowed by `wanted` before their methods are looked up. */
  list(wanted?: (target: WeaveTarget, own?: readonly MethodFacts[]) => boolean): BeanMethods[];
  /** Those, and the declared classes that were overridden or built as another class. */
  listWithReplaced(): BeanMethods[];
}

export class Validator {
  /** Enforced annotations are checked from the end of the boot, since `bootstrap` may still add their advice. */
  booted = false;
  /** What could not be woven during the boot. A pointcut that matched it must not be reported as unmatched too. */
  readonly #refused: BeanMethods[] = [];

  constructor(readonly advice: AdviceRegistry) {}

  /** Throws what is wrong with a class that is about to be woven for the first time. */
  checkClass(bean: WeaveTarget, methods: () => readonly MethodFacts[]): void {
    this.#check(() => [{ bean, methods: methods() }], this.booted && mayCarryEnforced(bean), true);
  }

  /** Throws what is wrong with methods that an instance or a metaclass change has just brought. */
  checkMethods(bean: WeaveTarget, methods: readonly MethodFacts[], enforce = true): void {
    this.#check(() => [{ bean, methods }], this.booted && enforce, false);
  }

  /** Throws if the first instance of a class shows an enforced annotation on a field that is no method. */
  checkFields(bean: WeaveTarget, methods: () => readonly MethodFacts[]): void {
    if (this.booted && mayCarryEnforced(bean)) {
      throwFaults(unreachableFaults([{ bean, methods: methods(), hasFields: true }]));
    }
  }

  asyncOnSync(suspects: readonly Advice[], catalog: BeanCatalog): HeddleError[] {
    return asyncFaults(suspects, this.advice.all, () => catalog.list());
  }

  unmatched(advice: readonly Advice[], catalog: BeanCatalog): HeddleError[] {
    const required = advice.filter(({ optional }) => !optional);
    const beans = required.length > 0 ? [...catalog.listWithReplaced(), ...this.#refused] : [];
    return required.flatMap((each) => unmatchedFault(each, this.advice.all, beans));
  }

  /** What can be said of advice only once the singletons have been built, the one that holds it among them. */
  adviceFaults(advice: readonly Advice[], catalog: BeanCatalog): HeddleError[] {
    const faults: HeddleError[] = [];
    const unexamined = advice.filter(({ body }) => body.async === undefined);
    for (const each of unexamined) {
      // A bean that cannot be had has its own fault, or is only being inspected.
      if (attempt([], () => each.body.holder())) attempt(faults, () => this.advice.examine(each));
    }
    return [...faults, ...this.asyncOnSync(unexamined, catalog), ...this.unmatched(advice, catalog)];
  }

  /** @param neverAdvised Aspects and values, on which every enforced annotation is a fault. */
  finishBoot(catalog: BeanCatalog, neverAdvised: readonly BeanMethods[]): HeddleError[] {
    this.booted = true;
    const carriers = catalog.list(mayCarryEnforced);
    return [
      ...this.adviceFaults(this.advice.all, catalog),
      ...enforcementFaults(this.advice.all, carriers, true),
      ...enforcementFaults([], neverAdvised, true),
      ...unreachableFaults([...carriers, ...neverAdvised.map((each) => ({ ...each, hasFields: true }))]),
    ];
  }

  #check(beans: () => BeanMethods[], enforce: boolean, onClasses: boolean): void {
    const { all, closed } = this.advice;
    const faults = asyncFaults(all, all, beans);
    if (enforce && !closed) faults.push(...enforcementFaults(all, beans(), onClasses));
    if (faults.length > 0 && !this.booted) this.#refused.push(...beans());
    throwFaults(faults);
  }
}

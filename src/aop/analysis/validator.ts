// Decides which of the checks in checks.ts apply when. A boot gathers its faults; after it, a fault is thrown at once.
import type { HeddleError } from '../../errors/heddle-error.js';
import { attempt } from '../../support/faults.js';
import { subclassFoundLate, throwFaults } from '../advice/errors.js';
import type { Advisor, AdviceRegistry } from '../advice/registry.js';
import {
  asyncFaults,
  enforcementFaults,
  mayCarryEnforced,
  neverAdvisedFaults,
  nonMethodFaults,
  unmatchedFault,
  unreachableReports,
} from './checks.js';
import { bypassesOf, bypassReport } from './bypasses.js';
import type { BeanMethods, WeaveTarget } from './bean-methods.js';
import type { Shadow } from '../pointcut/facts.js';
import type { RuleSet } from '../rules/rule-set.js';

/** Lists an app's beans. Listing is slow, so a check asks only when it has something to look for. */
export interface BeanCatalog {
  /** The beans that exist or can be built, narrowed by `wanted` before their methods are looked up. */
  list(wanted?: (target: WeaveTarget, own?: readonly Shadow[]) => boolean): BeanMethods[];
  /** Those, and the declared classes that were overridden or built as another class. */
  listWithReplaced(): BeanMethods[];
  /** The domain classes that are not woven. */
  listUnwoven?(): BeanMethods[];
}

export class Validator {
  /** Enforced annotations are checked from the end of the boot, since `bootstrap` may still add their advice. */
  booted = false;
  /** What could not be woven during the boot. A pointcut that matched it must not be reported as unmatched too. */
  readonly #refused: BeanMethods[] = [];
  /** A class is looked at as declared, again when it is built, and whenever advice is added. */
  readonly #knownBypasses = new Set<string>();

  constructor(
    readonly advice: AdviceRegistry,
    readonly rules: RuleSet,
    readonly warn: (warning: HeddleError) => void,
  ) {}

  /** Throws what is wrong with a class that is woven for the first time, or that a change has given an enforced annotation. */
  checkClass(bean: WeaveTarget, methods: () => readonly Shadow[], carries = false): void {
    this.#check(() => [{ bean, methods: methods() }], this.booted && (carries || mayCarryEnforced(bean)), true);
  }

  /** Throws what is wrong with methods that an instance or a metaclass change has just brought. */
  checkMethods(bean: WeaveTarget, methods: readonly Shadow[], enforce = true): void {
    this.#check(() => [{ bean, methods }], this.booted && (enforce || bean.annotator?.enforces === true), false);
  }

  /** Throws if the first instance of a class shows an enforced annotation on a field that is no method. */
  checkFields(bean: WeaveTarget, methods: () => readonly Shadow[]): void {
    if (this.booted && !this.advice.closed && mayCarryEnforced(bean)) {
      throwFaults(nonMethodFaults([{ bean, methods: methods(), hasFields: true }]));
    }
  }

  /** Throws for any enforced annotation on these, which are never advised. During the boot, its end does that. */
  checkNeverAdvised(carriers: readonly BeanMethods[]): void {
    if (this.booted) throwFaults(neverAdvisedFaults(carriers));
  }

  /** After the boot, throws if these break a rule. During it, its end checks them all. */
  checkRules(beans: () => readonly BeanMethods[], rules = this.rules.methodRules): void {
    if (this.booted && !this.advice.closed && rules.length > 0) throwFaults(this.rules.methodFaults(beans(), rules));
  }

  /** Warns of what the advice selects and cannot reach, unless some of that is a fault. Returns the faults. */
  unreachable(advice: readonly Advisor[], beans: readonly BeanMethods[]): HeddleError[] {
    const { faults, warnings } = unreachableReports(advice, beans);
    if (faults.length === 0) warnings.forEach((warning) => this.warn(warning));
    return faults;
  }

  /** Warns, once, of each way in which these beans' own code gets past advice. Returns those that skip a guard. */
  bypasses(beans: readonly BeanMethods[]): HeddleError[] {
    const faults = new Map<string, HeddleError>();
    for (const each of beans) {
      for (const bypass of bypassesOf(this.advice, each)) {
        const report = bypassReport(each.bean, bypass);
        if (bypass.isFault) faults.set(report.summary, report);
        else if (this.#knownBypasses.size < this.#knownBypasses.add(report.summary).size) this.warn(report);
      }
    }
    return [...faults.values()];
  }

  foundLate(subclass: string, signatures: readonly string[]): void {
    this.warn(subclassFoundLate(subclass, signatures));
  }

  asyncOnSync(suspects: readonly Advisor[], catalog: BeanCatalog): HeddleError[] {
    return asyncFaults(suspects, this.advice.all, () => catalog.list());
  }

  unmatched(advice: readonly Advisor[], catalog: BeanCatalog): HeddleError[] {
    const required = advice.filter(({ optional }) => !optional);
    const beans = required.length > 0 ? [...catalog.listWithReplaced(), ...this.#refused] : [];
    return required.flatMap((each) =>
      unmatchedFault(each, this.advice.all, beans, () => catalog.listUnwoven?.() ?? []),
    );
  }

  /** What can be said of advice only once the singletons have been built, the one that holds it among them. */
  adviceFaults(advice: readonly Advisor[], catalog: BeanCatalog): HeddleError[] {
    const faults: HeddleError[] = [];
    const unexamined = advice.filter(({ body }) => body.async === undefined);
    for (const each of unexamined) {
      // A bean that cannot be had has its own fault, or is only being inspected.
      if (attempt([], () => each.body.owner())) attempt(faults, () => this.advice.examine(each));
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
      ...enforcementFaults([], neverAdvised, true, () => 'never advised'),
      ...nonMethodFaults([...carriers, ...neverAdvised]),
    ];
  }

  #check(beans: () => BeanMethods[], enforce: boolean, onClasses: boolean): void {
    const { all, closed } = this.advice;
    const faults = asyncFaults(all, all, beans);
    if (enforce && !closed) faults.push(...enforcementFaults(all, beans(), onClasses));
    if (faults.length > 0 && !this.booted) this.#refused.push(...beans());
    throwFaults(faults);
    this.checkRules(beans);
  }
}

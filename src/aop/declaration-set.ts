// One app's `pointcuts`, `annotate`, `introduce` and `rules`: reads them, and says what is wrong with them.
import { HeddleError } from '../errors/heddle-error.js';
import { kindOf } from '../meta/metadata/stereotypes.js';
import type { Class } from '../meta/reflect/classes.js';
import { attempt, faultsOf } from '../support/faults.js';
import type { AdviceRegistry } from './advice/registry.js';
import type { BeanMethods } from './analysis/bean-methods.js';
import type { JoinPointFinder } from './analysis/join-points.js';
import { reachHint, whyUnmatched } from './analysis/unmatched.js';
import { missedBy, type Reports, type Verdict } from './analysis/verify.js';
import { Annotator } from './declarations/annotate.js';
import { selectsNothing } from './declarations/entries.js';
import { readIntroduction, type Introduction } from './declarations/introduce.js';
import type { JoinPointTable } from './join-point-table.js';
import { fitsType } from './pointcut/match.js';
import { PointcutPredicate } from './pointcut/predicates.js';
import { labelOf, RuleSet } from './rules/rule-set.js';
import { KnownNames } from './rules/unknown-names.js';
import type { Advisable } from './weaving/instance-tracker.js';
import { givenClass, type UnadvisedObjects } from './weaving/unadvised-objects.js';

export interface DeclarationReports extends Reports {
  /** The broken rules whose advice the app lacks altogether, which a step that did not run might have woven. */
  readonly lackingAdvice: HeddleError[];
}

const IS_UNWOVEN = { kind: 'class', reason: 'its class is a domain class that is not in weaveClasses' } as const;

export class DeclarationSet {
  readonly #annotator = new Annotator();
  readonly rules: RuleSet;
  readonly #declared: Advisable[] = [];

  constructor(
    private readonly advice: AdviceRegistry,
    private readonly finder: JoinPointFinder,
    private readonly table: JoinPointTable,
    private readonly unadvised: UnadvisedObjects,
  ) {
    this.rules = new RuleSet(advice);
  }

  /** Before the advice is linked. `app` is the function's second argument. */
  addPointcut(name: string, fn: unknown, where: string, app: unknown): HeddleError[] {
    const { predicates } = this.advice.references;
    const first = predicates.get(name);
    if (!first) {
      const faults: HeddleError[] = [];
      predicates.set(
        name,
        attempt(faults, () => new PointcutPredicate(name, fn, where, app)),
      );
      return faults;
    }
    const more = { details: [`First: ${first.where}`, `Second: ${where}`], hint: 'Rename one of them.' };
    return [new HeddleError('INVALID_CONFIG', `Two pointcuts are named ${name}().`, more)];
  }

  /** After the advice is linked, and before any bean is looked at. */
  addAnnotate(entry: unknown, where: string): HeddleError[] {
    return faultsOf([entry], () => {
      this.#annotator.add(entry, where, this.advice);
      this.finder.annotator = this.#annotator;
      this.advice.hasDeclarations = true;
    });
  }

  /** After the advice is linked. */
  addRule(entry: unknown, where: string): HeddleError[] {
    return faultsOf([entry], () => this.rules.add(entry, where));
  }

  /** Makes known a bean's names, which a rule may use before the bean's class is known. */
  declare(bean: Advisable): void {
    this.#declared.push(bean);
  }

  /** Makes known the class of a bean that is never advised and has no one object, so that its methods are counted. */
  declareGiven(name: string, type: Class, form: 'supplied' | 'live'): void {
    this.unadvised.add(givenClass(name, type, form));
  }

  /** Reads an entry of `introduce`, and gives those of `types` that fit it. Throws if none does and it is not optional. */
  introduction(entry: unknown, where: string, types: readonly Class[]): Introduction & { readonly types: Class[] } {
    const introduction = readIntroduction(entry, where);
    const { into, optional } = introduction;
    const fitting = types.filter((type) => fitsType(into, this.finder.types.of(type)));
    if (fitting.length > 0 || optional) return { ...introduction, types: fitting };
    const beans = types.map((type) => ({ bean: this.finder.target([], type, type.prototype), methods: [] }));
    const { details, suggestions } = whyUnmatched({ is: 'within', type: into, span: into.span }, beans);
    throw selectsNothing(`"into" in ${where}`, 'bean class or domain class', details, suggestions);
  }

  /** The entries of `annotate` and the `every` rules that select no method. */
  unmatched(): HeddleError[] {
    if (this.#annotator.entries.length + this.rules.methodRules.length === 0) return [];
    // Listing the methods is also what shows them to the annotator.
    const beans = this.table.withReplaced();
    const rules = this.rules.unmatched(() => this.table.forRules(beans));
    const entries = [
      ...this.#annotator.unused().map(({ where, selects }) => ({ what: `"on" in ${where}`, selects })),
      ...rules.map((rule) => ({ what: `"every" of ${labelOf(rule)}`, selects: rule.selects })),
    ];
    return entries.map(({ what, selects }) => {
      const { details, suggestions } = whyUnmatched(selects, beans);
      const hint = reachHint({ selects, pointcut: selects.span.source }, this.table.neverAdvised().filter(isDomain));
      return selectsNothing(what, 'method', details, suggestions, hint);
    });
  }

  /** At the end of the boot: the pointcut functions that threw, the broken rules, and what `annotate` cannot reach. */
  verify(broken: Verdict['rules']): DeclarationReports {
    const { rules } = this;
    const reports = [rules.unknownAdvice(), this.#unknownNames(), this.#annotatedOutOfReach()];
    const [faults, warnings] = [reports.flatMap((each) => each.faults), reports.flatMap((each) => each.warnings)];
    const lackingAdvice: HeddleError[] = [];
    for (const rule of rules.methodRules.filter((each) => broken.has(each)))
      (rules.lacksAdvice(rule) ? lackingAdvice : faults).push(broken.get(rule)!);
    for (const predicate of this.advice.references.predicates.values())
      if (predicate?.fault) faults.push(predicate.fault);
    return { faults, lackingAdvice, warnings };
  }

  /** Leaves out the rules that `unmatched` reports. */
  #unknownNames(): Reports {
    const required = this.rules.methodRules.filter(({ optional }) => !optional);
    if (required.length === 0) return { faults: [], warnings: [] };
    const beans = this.table.forRules(this.table.withReplaced());
    const reported = new Set<unknown>(this.rules.unmatched(() => beans));
    const names = this.#declared.flatMap(({ name, aliases }) => [name, ...aliases]);
    return this.rules.unknownNames(
      required.filter((rule) => !reported.has(rule)),
      new KnownNames(beans, names),
    );
  }

  /** What an entry of `annotate` asks for by name or class, and gets nothing. With an enforced annotation that is a fault. */
  #annotatedOutOfReach(): Reports {
    // One that selects nothing else has its fault from `unmatched`.
    const unused = this.#annotator.unused();
    const selectors = this.#annotator.entries
      .filter((entry) => !unused.includes(entry))
      .map(({ where, pointcut, selects, uses }) => {
        return { body: { name: where }, pointcut, selects, guard: uses.some(({ annotation }) => annotation.enforced) };
      });
    const objects = (selectors.length > 0 ? this.table.neverAdvised() : []).flatMap((each) => {
      if (each.unreachableBecause?.kind !== 'class') return each;
      return isDomain(each) ? { ...each, bean: { ...each.bean, isNoBean: true }, unreachableBecause: IS_UNWOVEN } : [];
    });
    return missedBy(selectors, this.table.rowsOf(objects));
  }
}

function isDomain({ bean }: BeanMethods): boolean {
  return kindOf(bean.type.type) === 'domain';
}

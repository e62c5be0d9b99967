// One app's `pointcuts`, `annotate`, `introduce` and `rules`: reads them, and says what is wrong with them.
import { HeddleError } from '../errors/heddle-error.js';
import { kindOf } from '../meta/metadata/stereotypes.js';
import { readClassSource } from '../meta/reflect/class-source.js';
import { lineage, sourceOf, type Class } from '../meta/reflect/classes.js';
import { withSignatureOf } from '../meta/reflect/functions.js';
import { attempt, faultsOf } from '../support/faults.js';
import type { AdviceRegistry } from './advice/registry.js';
import { reachHint, unreachableReports, whyUnmatched } from './analysis/checks.js';
import type { BeanMethods } from './analysis/bean-methods.js';
import type { JoinPointFinder } from './analysis/join-points.js';
import type { BeanCatalog } from './analysis/validator.js';
import { Annotator } from './declarations/annotate.js';
import { selectsNothing } from './declarations/entries.js';
import { readIntroduction, type Introduction } from './declarations/introduce.js';
import { fitsType } from './pointcut/match.js';
import { PointcutPredicate } from './pointcut/predicates.js';
import { labelOf, type RuleSet } from './rules/rule-set.js';
import { KnownNames } from './rules/unknown-names.js';
import type { Advisable } from './weaving/instance-tracker.js';
import type { UnadvisedObjects } from './weaving/unadvised-objects.js';

export class DeclarationSet {
  readonly #annotator = new Annotator();
  readonly #given: { name: string; type: Class; reason: string }[] = [];
  readonly #declared: Advisable[] = [];

  constructor(
    private readonly advice: AdviceRegistry,
    private readonly finder: JoinPointFinder,
    private readonly beans: BeanCatalog,
    private readonly unadvised: UnadvisedObjects,
    readonly rules: RuleSet,
  ) {}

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
    const how = form === 'live' ? 'computed at each read' : 'supplied by each request';
    this.#given.push({ name, type, reason: `the bean is ${how}, and such beans are never advised` });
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
    const beans = this.beans.listWithReplaced();
    const rules = this.rules.unmatched(() => [
      ...beans.map((each) => this.#withWrittenFields(each)),
      ...this.#outOfReach(),
    ]);
    const entries = [
      ...this.#annotator.unused().map(({ where, selects }) => ({ what: `"on" in ${where}`, selects })),
      ...rules.map((rule) => ({ what: `"every" of ${labelOf(rule)}`, selects: rule.selects })),
    ];
    return entries.map(({ what, selects }) => {
      const { details, suggestions } = whyUnmatched(selects, beans);
      const unwoven = this.#unwovenDomain().map(({ bean, unreachable = [] }) => ({
        bean,
        methods: unreachable.map(({ method }) => method),
      }));
      const hint = reachHint({ selects, pointcut: selects.span.source }, unwoven);
      return selectsNothing(what, 'method', details, suggestions, hint);
    });
  }

  /**
   * At the end of the boot: the pointcut functions that threw, and the rules on methods that are broken.
   * `lackingAdvice` are the rules whose `meets` names no advice at all, which a step that did not run might have woven.
   */
  verify(): { faults: HeddleError[]; lackingAdvice: HeddleError[]; warnings: HeddleError[] } {
    const { rules } = this;
    const reports = [rules.unknownAdvice(), this.#unknownNames(), this.#annotatedOutOfReach()];
    const [faults, warnings] = [reports.flatMap((each) => each.faults), reports.flatMap((each) => each.warnings)];
    const lackingAdvice: HeddleError[] = [];
    const beans =
      rules.methodRules.length > 0
        ? [...this.beans.list().map((each) => this.#withWrittenFields(each)), ...this.#outOfReach()]
        : [];
    for (const rule of rules.methodRules) {
      (rules.lacksAdvice(rule) ? lackingAdvice : faults).push(...rules.methodFaults(beans, [rule]));
    }
    for (const predicate of this.advice.references.predicates.values())
      if (predicate?.fault) faults.push(predicate.fault);
    return { faults, lackingAdvice, warnings };
  }

  /** Leaves out the rules that `unmatched` reports. */
  #unknownNames(): { faults: HeddleError[]; warnings: HeddleError[] } {
    const required = this.rules.methodRules.filter(({ optional }) => !optional);
    if (required.length === 0) return { faults: [], warnings: [] };
    const beans = [
      ...this.beans.listWithReplaced().map((each) => this.#withWrittenFields(each)),
      ...this.#outOfReach(),
    ];
    const reported = new Set<unknown>(this.rules.unmatched(() => beans));
    const names = this.#declared.flatMap(({ name, aliases }) => [name, ...aliases]);
    return this.rules.unknownNames(
      required.filter((rule) => !reported.has(rule)),
      new KnownNames(beans, names),
    );
  }

  /** A bean without an instance has shown no fields, but its source shows those that are written as functions. */
  #withWrittenFields(listed: BeanMethods): BeanMethods {
    const { bean, methods, hasFields } = listed;
    if (hasFields) return listed;
    const target = { ...bean, base: bean.type.type.prototype as object };
    const found = new Map(methods.map((method) => [method.key, method]));
    for (const owner of lineage(bean.type.type)) {
      const source = /=>|\bfunction\b/.test(sourceOf(owner)) ? readClassSource(owner) : undefined;
      for (const [key, signature] of source?.functionFields ?? []) {
        // What a call returns need not be a function.
        if (signature.isWrapped || !source!.fields.has(key) || found.has(key)) continue;
        const sample = withSignatureOf(() => {}, key, signature, signature.async);
        found.set(key, this.finder.dynamic(target, key, sample, owner.prototype));
      }
    }
    return { ...listed, methods: [...found.values()] };
  }

  #outOfReach(): BeanMethods[] {
    return [...this.unadvised.members(), ...this.#givenBeans()];
  }

  #unwovenDomain(): BeanMethods[] {
    return this.unadvised.members().filter(({ bean }) => kindOf(bean.type.type) === 'domain');
  }

  #givenBeans(): BeanMethods[] {
    // The class of one may be woven, and then has its advice whoever made the object.
    const given = this.#given.filter(({ type }) => !this.unadvised.isWovenClass(type));
    return given.map(({ name, type, reason }) => {
      const bean = { ...this.finder.target([name], type, type.prototype), annotator: undefined };
      return {
        bean,
        methods: [],
        unreachable: this.finder.inherited(bean).map((method) => ({ method, reason, isValue: true })),
      };
    });
  }

  /** What an entry of `annotate` asks for by name or class, and gets nothing. With an enforced annotation that is a fault. */
  #annotatedOutOfReach(): { faults: HeddleError[]; warnings: HeddleError[] } {
    if (this.#annotator.entries.length === 0) return { faults: [], warnings: [] };
    const reason = 'its class is a domain class that is not in weaveClasses';
    const domain = this.#unwovenDomain().map(({ bean, methods, unreachable = [] }) => ({
      bean: { ...bean, isNoBean: true },
      methods,
      unreachable: unreachable
        .filter(({ isValue }) => !isValue)
        .map(({ method }) => ({ method, reason, isValue: true })),
    }));
    // One that selects nothing else has its fault from `unmatched`.
    const unused = this.#annotator.unused();
    const selectors = this.#annotator.entries
      .filter((entry) => !unused.includes(entry))
      .map(({ where, pointcut, selects, uses }) => {
        return { body: { name: where }, pointcut, selects, guard: uses.some(({ annotation }) => annotation.enforced) };
      });
    return unreachableReports(selectors, [...this.unadvised.values(), ...this.#givenBeans(), ...domain]);
  }
}

// One app's rules. A rule on methods is a guard in the row of each method that it selects.
import { HeddleError } from '../../errors/heddle-error.js';
import { suggest } from '../../errors/suggest.js';
import { about } from '../../errors/subjects.js';
import { annotationText } from '../../support/value-text.js';
import type { ChainEntry } from '../advice/chain.js';
import { listed } from '../advice/errors.js';
import { couldServe, type Row } from '../advice/guards.js';
import type { Advisor, AdviceRegistry, MetAdvice, MethodRules, RuleGuard } from '../advice/registry.js';
import { missesAsInherited } from '../pointcut/inherited.js';
import { selectsNothing } from '../declarations/entries.js';
import { signatureOf, subjectOf, type BeanFacts, type Shadow, type TypeFacts } from '../pointcut/facts.js';
import { conditionOf, fitsType } from '../pointcut/match.js';
import { excerpt } from '../pointcut/reader.js';
import { entriesServing, isCheck, whyIdle, whyNotCarried, whySkipped, type MethodWithAdvice } from './demands.js';
import { readRule, type DependencyRule, type EveryRule, type NeverRule, type Rule } from './read.js';
import type { KnownNames, RuledBean } from './unknown-names.js';

export interface TypedBean {
  readonly name: string;
  /** Its class, and its declared type if that is another. */
  readonly types: readonly TypeFacts[];
}

type MethodRule = EveryRule | NeverRule;

export class RuleSet implements MethodRules {
  readonly methodRules: MethodRule[] = [];
  readonly dependencyRules: DependencyRule[] = [];

  constructor(readonly advice: AdviceRegistry) {}

  add(written: unknown, where: string): void {
    const rule = readRule(written, where, this.advice);
    if (rule.is === 'beans') return void this.dependencyRules.push(rule);
    this.methodRules.push(rule);
    this.advice.rules = this;
    this.advice.hasDeclarations = true;
  }

  guardsOn(bean: BeanFacts, method: Shadow, chain: MetAdvice, outOfReach?: string): RuleGuard[] {
    return this.methodRules
      .filter(({ selects }) => conditionOf(selects, bean, method))
      .map((source) => {
        // Advice is never advised itself.
        const isAdvice = this.advice.lastOpen.some(
          ({ body }) => body.key === method.key && bean.names.includes(body.bean!),
        );
        const subject = { owner: bean, method, entries: chain.entries };
        const breach = isAdvice ? undefined : this.#breach(source, subject, outOfReach);
        const named = source.is === 'every' ? this.#demanded(source, subject) : [];
        const fault = (breaches: readonly string[]) => this.#broken(source, breaches);
        const gap = breach || source.is === 'never' ? undefined : this.#gap(source, subject, named);
        return { kind: 'rule', source, metBy: named.map(({ advice }) => advice), isMet: !breach, breach, gap, fault };
      });
  }

  /** Whether no advice has the name in the rule's `meets`, or serves the annotation in its `carries`. */
  lacksAdvice(rule: MethodRule): boolean {
    return (
      rule.is === 'every' &&
      (rule.carries ? !couldServe(this.advice.lastOpen, rule.carries) : this.#nearAdvice(rule.meets!) !== undefined)
    );
  }

  /** The rules that adding this advice could break. */
  threatenedBy(advice: Advisor): MethodRule[] {
    const threatens = ({ carries, outside }: EveryRule) =>
      advice.skipsOn !== undefined ||
      this.advice.namesOf(advice).has(outside!) ||
      (carries && couldServe([advice], carries));
    return this.methodRules.filter((rule) => rule.is === 'every' && threatens(rule));
  }

  /** The `every` rules that must select a method, and select none. */
  unmatched(beans: () => readonly RuledBean[]): EveryRule[] {
    const required = this.methodRules.filter((rule) => rule.is === 'every').filter(({ optional }) => !optional);
    const all = required.length > 0 ? beans() : [];
    const selectsIn = (rule: EveryRule, { bean, methods, unreachable = [] }: RuledBean) =>
      [...methods, ...unreachable.map(({ method }) => method)].some((method) =>
        conditionOf(rule.selects, bean, method),
      );
    return required.filter((rule) => !all.some((each) => selectsIn(rule, each)));
  }

  /**
   * An `outside` that names no advice always holds. That advice may be woven later, so it is a fault only where it looks
   * like a misspelling.
   */
  unknownAdvice(): { faults: HeddleError[]; warnings: HeddleError[] } {
    const found = this.methodRules.flatMap((rule) => {
      if (rule.is !== 'every' || rule.outside === undefined || rule.optional) return [];
      const suggestions = this.#nearAdvice(rule.outside);
      if (!suggestions) return [];
      const summary = `"outside" of ${labelOf(rule)} names "${rule.outside}", but no advice has that name.`;
      const hint = 'Set { optional: true } if that advice is woven later, or only in some environments.';
      return new HeddleError('NEAR_MISS', summary, {
        suggestions: suggestions.filter((name) => name !== rule.meets),
        hint,
      });
    });
    const isMisspelt = ({ suggestions }: HeddleError) => suggestions.length > 0;
    return { faults: found.filter(isMisspelt), warnings: found.filter((each) => !isMisspelt(each)) };
  }

  /** The names in these rules that stand for nothing. As for `outside`, only a likely misspelling is a fault. */
  unknownNames(rules: readonly MethodRule[], known: KnownNames): { faults: HeddleError[]; warnings: HeddleError[] } {
    const reports = { faults: [] as HeddleError[], warnings: [] as HeddleError[] };
    for (const rule of rules) {
      for (const { what, span, suggestions } of known.unknownIn(rule.selects)) {
        const summary = `"${rule.is}" of ${labelOf(rule)} has a name that fits no ${what}.`;
        const hint = 'That part of the rule checks nothing. Set { optional: true } if there need be no such thing.';
        const report = new HeddleError('POINTCUT_UNMATCHED', summary, { details: excerpt(span), suggestions, hint });
        reports[suggestions.length > 0 && what !== 'method' ? 'faults' : 'warnings'].push(report);
      }
    }
    return reports;
  }

  /** The methods that would break a rule if the bean's class declared them, but which it only inherits. */
  inheritanceWarnings(rows: readonly Row[]): HeddleError[] {
    return this.methodRules.flatMap((rule) => {
      const missed = rows.filter(
        ({ owner, method, chain }) =>
          missesAsInherited(rule.selects, owner, method) &&
          this.#breach(rule, { owner, method, entries: chain.entries }),
      );
      if (missed.length === 0) return [];
      const summary = `The rule "${rule.name}" selects a class, but not the inherited methods that would break it.`;
      return about(
        new HeddleError('INHERITED_METHOD_UNADVISED', summary, {
          details: [`Not covered: ${listed(missed.map(({ owner, method }) => signatureOf(owner, method))).join(', ')}`],
          hint: 'To cover them, select the bean with target(…), @target(…) or bean(…). To leave them out, add && !within(TheSuperclass).',
        }),
        missed.map(({ owner, method }) => subjectOf(owner, method)),
      );
    });
  }

  /** @param dependenciesOf Asked only about the beans that a rule selects. */
  dependencyFaults<B extends TypedBean>(
    beans: readonly B[],
    dependenciesOf: (bean: B) => readonly TypedBean[],
  ): HeddleError[] {
    return this.dependencyRules.flatMap((rule) => {
      const breaches = beans
        .filter(({ types }) => types.some((type) => fitsType(rule.beans, type)))
        .flatMap((bean) =>
          dependenciesOf(bean)
            .filter(({ types }) => types.some((type) => fitsType(rule.mayNotUse, type)))
            .map((used) => ({ type: bean.types[0]!.type, text: `${describeBean(bean)} uses ${describeBean(used)}` })),
        );
      return breaches.length > 0
        ? about(
            this.#broken(
              rule,
              breaches.map(({ text }) => text),
            ),
            breaches.map(({ type }) => ({ type })),
          )
        : [];
    });
  }

  /** For each dependency rule, its pattern under that key if it fits none of these classes. */
  unfitPatterns(key: 'beans' | 'mayNotUse', types: readonly TypeFacts[]): HeddleError[] {
    return this.dependencyRules
      .filter((rule) => !rule.optional && !types.some((type) => fitsType(rule[key], type)))
      .map((rule) => selectsNothing(`"${key}" of ${labelOf(rule)}`, 'bean', excerpt(rule[key].span), []));
  }

  /** How a method that the rule selects breaks it, if it does, in words that follow the method's name. */
  #breach(rule: MethodRule, subject: MethodWithAdvice, outOfReach?: string): string | undefined {
    if (rule.is === 'never') return 'is selected by "never"';
    if (outOfReach) return `is out of the reach of advice: ${outOfReach}`;
    const { meets, carries } = rule;
    const demanded = this.#demanded(rule, subject);
    const mayBeSkipped = !carries && !demanded.some((entry) => isCheck(subject, entry));
    const whyNot = (entry: ChainEntry) => {
      const label = meets ?? entry.advice.body.name;
      const why = this.#whyReversed(rule, subject, entry) ?? whyIdle(subject, entry, label, carries);
      return why ?? (mayBeSkipped ? undefined : whySkipped(subject, entry, label));
    };
    if (carries) {
      const wrong = whyNotCarried(
        subject,
        carries,
        demanded.map(({ advice }) => advice),
      );
      if (wrong || demanded.length === 0) return wrong ?? `meets no advice for ${annotationText(carries)}`;
      // Any of them may be the check, and the others only loggers.
      return demanded.map(whyNot).find(Boolean);
    }
    if (demanded.length === 0) return `does not meet ${meets}`;
    const reasons = demanded.filter(({ advice }) => this.#counts(advice, meets!)).map(whyNot);
    return reasons.includes(undefined) ? undefined : (reasons[0] ?? `meets ${meets} only on some calls`);
  }

  /** For a rule that holds: how calls may still miss all of the advice that meets it. */
  #gap({ meets }: EveryRule, subject: MethodWithAdvice, named: readonly ChainEntry[]): string | undefined {
    if (meets === undefined) return undefined;
    const skips = named
      .filter((entry) => !entry.test && this.#counts(entry.advice, meets))
      .map((entry) => whySkipped(subject, entry, meets));
    return skips.includes(undefined) ? undefined : skips[0];
  }

  #demanded({ meets, carries }: EveryRule, subject: MethodWithAdvice): ChainEntry[] {
    if (carries) return entriesServing(subject, carries);
    return subject.entries.filter(({ advice }) => this.advice.namesOf(advice).has(meets!));
  }

  #whyReversed({ outside }: EveryRule, { entries }: MethodWithAdvice, met: ChainEntry): string | undefined {
    const outer = entries
      .slice(0, entries.indexOf(met))
      .find(({ advice }) => this.advice.namesOf(advice).has(outside!));
    return outer && !met.test ? `meets ${outer.advice.body.name} outside ${met.advice.body.name}` : undefined;
  }

  /** An aspect's handler of errors must not pass for its check. It counts only where the name covers no other kind. */
  #counts({ kind }: Advisor, name: string): boolean {
    const isOtherKind = (advice: Advisor) => advice.kind !== kind && this.advice.namesOf(advice).has(name);
    return kind !== 'afterThrowing' || !this.advice.lastOpen.some(isOtherKind);
  }

  #broken(rule: Rule, breaches: readonly string[]): HeddleError {
    const suggestions = rule.is === 'every' && rule.meets ? this.#nearAdvice(rule.meets) : undefined;
    const hint = suggestions
      ? `No advice has the name in "meets". Register it, or correct ${rule.where}.`
      : HINTS[rule.is === 'every' && rule.carries ? 'carries' : rule.is];
    return new HeddleError('RULE_BROKEN', `The rule "${rule.name}" is broken.`, {
      details: breaches,
      suggestions,
      hint,
    });
  }

  /** Undefined if some advice has that name. */
  #nearAdvice(name: string): string[] | undefined {
    const known = new Set(this.advice.lastOpen.flatMap((advice) => [...this.advice.namesOf(advice)]));
    if (known.has(name)) return undefined;
    // It is easy to write the annotation in place of the advice that serves it.
    const annotation = name.replace(/^@/, '');
    const serving = this.advice.lastOpen.filter(({ pointcut }) =>
      [...pointcut.matchAll(/@annotation\((.+?)\)/g)].some(([, named]) => `.${named}`.endsWith(`.${annotation}`)),
    );
    return [...new Set([...serving.map(({ body }) => body.name), ...suggest(name, known)])];
  }
}

const HINTS = {
  every: "Change the advice's pointcut or its order, or narrow the rule.",
  carries: 'Give those methods that annotation and its advice, or narrow the rule.',
  never: 'Change those methods, or narrow the rule.',
  beans: 'Remove those dependencies, or narrow the rule.',
};

export function labelOf({ name, where }: Rule): string {
  return `the rule "${name}" (${where})`;
}

function describeBean({ name, types }: TypedBean): string {
  return `${name} (${types[0]!.segments.join('.')})`;
}

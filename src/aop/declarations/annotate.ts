// The option `annotate`: annotations that a pointcut puts on methods, for one app. The classes are not changed.
import { checkOptions, invalid } from '../../errors/options.js';
import { withAnnotations } from '../../meta/members/shadows.js';
import { annotationAppliedBy, type AnnotationUse } from '../../meta/metadata/annotations.js';
import type { AdviceRegistry } from '../advice/registry.js';
import type { BeanFacts, MethodAnnotator, Shadow } from '../pointcut/facts.js';
import { conditionOf } from '../pointcut/match.js';
import type { Pointcut } from '../pointcut/tree.js';
import { OPTIONAL, readStaticPointcut } from './entries.js';

/** With `| undefined`, a function that returns something does not fit: an annotation that has yet to get its value. */
export type AppliedAnnotation = (prototype: object, name: string) => void | undefined;

/** Puts annotations on the methods that a pointcut selects, as if they were written there. */
export interface AnnotateConfig {
  /** A pointcut, without `args` or `cflow`. It sees the annotations of the entries before it. */
  readonly on: string;
  /** Such as `Retryable({ attempts: 3 })`. One of the same name that is written on the method wins. */
  readonly with: readonly AppliedAnnotation[];
  /** Lets the pointcut match nothing. */
  readonly optional?: boolean;
}

export interface AnnotateEntry {
  readonly where: string;
  readonly pointcut: string;
  readonly selects: Pointcut;
  readonly uses: readonly AnnotationUse[];
  readonly optional: boolean;
}

export class Annotator implements MethodAnnotator {
  readonly entries: AnnotateEntry[] = [];
  /** The entries that have selected a method. */
  readonly #used = new Set<AnnotateEntry>();
  readonly #results = new WeakMap<BeanFacts, WeakMap<Shadow, Shadow>>();
  readonly #entryOf = new Map<AnnotationUse, AnnotateEntry>();
  enforces = false;

  add(written: unknown, where: string, advice: AdviceRegistry): void {
    checkOptions(written, { on: ['a pointcut', () => true], with: ['a list', Array.isArray], ...OPTIONAL }, where);
    const { on, with: decorators = [], optional = false } = written as Partial<AnnotateConfig>;
    if (decorators.length === 0) throw invalid(`"with" in ${where}`, 'a list of one or more annotations', decorators);
    const uses = Array.from(decorators, (decorator, index) => {
      const use = annotationAppliedBy(decorator);
      if (use) return Object.freeze({ ...use });
      const hint = 'Only what annotation() made can be applied by a pointcut. For other behaviour, write advice.';
      throw invalid(`"with[${index}]" in ${where}`, 'an annotation, such as Retryable({ … })', decorator, hint);
    });
    const entry = { where, pointcut: on!, selects: readStaticPointcut(on, `"on" in ${where}`, advice), uses, optional };
    this.entries.push(entry);
    for (const use of uses) this.#entryOf.set(use, entry);
    this.enforces ||= uses.some(({ annotation }) => annotation.enforced);
  }

  apply(bean: BeanFacts, method: Shadow): Shadow {
    let results = this.#results.get(bean);
    if (!results) this.#results.set(bean, (results = new WeakMap()));
    let result = results.get(method);
    if (!result) results.set(method, (result = this.#annotated(bean, method)));
    return result;
  }

  placeOf(use: AnnotationUse): string | undefined {
    return this.#entryOf.get(use)?.where;
  }

  /** The entries that must select a method, and have selected none of those that `apply` has seen. */
  unused(): AnnotateEntry[] {
    return this.entries.filter((entry) => !entry.optional && !this.#used.has(entry));
  }

  #annotated(bean: BeanFacts, method: Shadow): Shadow {
    const isWritten = ({ name }: AnnotationUse) =>
      method.annotations.some((use) => use.name === name && !this.#entryOf.has(use));
    let result = method;
    for (const entry of this.entries) {
      if (!conditionOf(entry.selects, bean, result)) continue;
      if (method.names.length === 0) {
        // This stands for methods that are not known yet, of which the entry may select only some.
        result = { ...result, mayCarry: [...(result.mayCarry ?? []), ...entry.uses] };
        continue;
      }
      this.#used.add(entry);
      const added = entry.uses.filter((use) => !isWritten(use));
      // A later entry replaces an earlier one's annotation, so an app can overrule its plugins.
      const kept = result.annotations.filter(({ name }) => !added.some((use) => use.name === name));
      const overruled = [...(result.overruled ?? []), ...result.annotations.filter((use) => !kept.includes(use))];
      result = { ...withAnnotations(result, [...kept, ...added]), overruled };
    }
    return result;
  }
}

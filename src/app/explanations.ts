// The rows of join points as plain data, for people and tools.
import { invalid } from '../errors/options.js';
import { about } from '../errors/subjects.js';
import { union } from '../meta/members/shadows.js';
import type { AnnotationUse } from '../meta/metadata/annotations.js';
import { chainFor, type ChainEntry } from '../aop/advice/chain.js';
import type { AdviceKind } from '../aop/advice/decorators.js';
import type { Row } from '../aop/advice/guards.js';
import type { AdviceRegistry, Advisor } from '../aop/advice/registry.js';
import {
  annotationPlaces,
  isInstanceMethod,
  signatureOf,
  subjectOf,
  usesSeen,
  type BeanFacts,
  type Shadow,
} from '../aop/pointcut/facts.js';
import { conditionOf } from '../aop/pointcut/match.js';
import { whyNot, type MismatchReason } from '../aop/pointcut/mismatch.js';
import { parsePointcut } from '../aop/pointcut/parse.js';
import { meansToSelect } from '../aop/analysis/verify.js';
import { noteDemands, noteInEffect } from './demands.js';

export interface AdviceDescription {
  readonly kind: AdviceKind;
  readonly pointcut: string;
  /** `SecurityAspect.check`, or the name of the `run` function; for one without a name, its place, like `advice[2]`. */
  readonly name: string;
  /** The bean that holds the advice; nothing for a `run` function. */
  readonly bean: string | undefined;
  readonly order: number;
  /** Whether it depends on each call's arguments or control flow. */
  readonly conditional: boolean;
  /** The `skipsOn` of advice further out, such as `a cache hit`. It is left out if there is none. */
  readonly skippedOn?: string;
  /** For a cache, the `varyBy` that holds: the method's, or else the app's. It is left out if neither gives one. */
  readonly varyBy?: readonly string[];
}

export interface MethodDescription {
  readonly name: string;
  /** Left out for an instance method. The others are listed only where they have advice. */
  readonly kind?: 'static' | 'get' | 'set' | 'static get' | 'static set';
  readonly signature: string;
  /** Outside in. */
  readonly advice: readonly AdviceDescription[];
}

/** The members that this adds are not enumerable, so that a description prints and compares by its advice. */
export interface MethodExplanation extends MethodDescription {
  readonly isAsync: boolean;
  /** Those that a call sees: the method's, then its class's. */
  readonly annotations: readonly AnnotationDescription[];
  /** The names of the rules that select it. */
  readonly rules: readonly string[];
}

export interface AnnotationDescription extends AnnotationUse {
  readonly on: 'method' | 'class';
  /** Like `annotate[2]`. Undefined for one that is written in the code. */
  readonly givenBy: string | undefined;
}

/** A member that a pointcut selects, but on which no advice runs. */
export interface UnreachableDescription extends MethodDescription {
  readonly reason: string;
}

export interface MethodMatch {
  /** `sometimes` if it depends on each call's arguments or control flow. */
  readonly selected: 'always' | 'sometimes' | 'never';
  /** Why it is never selected. */
  readonly reasons: readonly MismatchReason[];
}

/**
 * @param withAll Whether to list the statics and accessors that have no advice, as a query does.
 * @param withSubjects Whether to note what declares each method and its advice, for the command.
 */
export function explainMethods(rows: readonly Row[], withAll = false, withSubjects = false): MethodExplanation[] {
  const listed = rows.filter(({ method, chain }) => withAll || isInstanceMethod(method) || chain.entries.length > 0);
  return listed.map((row) =>
    Object.defineProperties((withSubjects ? describeWithSubjects(row) : describeMethod(row)) as MethodExplanation, {
      isAsync: { value: row.method.async },
      annotations: { value: annotationsOn(row) },
      rules: { value: row.guards.flatMap(({ kind, source }) => (kind === 'rule' ? source.name : [])) },
    }),
  );
}

function annotationsOn({ owner, method, guards }: Row): AnnotationDescription[] {
  const describe = (on: 'method' | 'class') => (use: AnnotationUse) => {
    const isServed = !use.annotation.enforced || guards.some(({ source }) => source === use);
    const described = { ...use, on, givenBy: owner.annotator?.placeOf(use) } as AnnotationDescription;
    if (isServed && usesSeen(owner, method, use.name).includes(use)) noteInEffect(described);
    return described;
  };
  return [...method.annotations.map(describe('method')), ...annotationsOnClasses(owner, method).map(describe('class'))];
}

export function annotationsOnClasses(owner: BeanFacts, method: Shadow): readonly AnnotationUse[] {
  return annotationPlaces(owner, method).slice(1).reduce(union);
}

export function describeMethod(row: Row): MethodDescription {
  const { owner, method, chain } = row;
  const [name, signature] = [method.names[0]!, signatureOf(owner, method)];
  const advice = chain.entries.map((entry, index) => {
    const varyBy = entry.advice.varyBy?.(annotationsOn(row));
    return { ...describeEntry(entry, index, chain.entries), ...(varyBy && { varyBy }) };
  });
  return { name, ...kindOf(method), signature, advice };
}

function describeWithSubjects(row: Row): MethodDescription {
  const described = describeMethod(row);
  described.advice.forEach((description, index) => {
    const { advice } = row.chain.entries[index]!;
    noteDemands(about(description, advice.body.subject), row, advice);
  });
  return about(described, subjectOf(row.owner, row.method));
}

/** Those of the rows that advice asks for and cannot reach. */
export function describeUnreachable(all: readonly Advisor[], rows: readonly Row[]): UnreachableDescription[] {
  return rows.flatMap((row) => {
    const { owner, method, unreachableBecause } = row;
    const asking = () => all.filter((advice) => meansToSelect(advice, row));
    const chain = row.chain.entries.length > 0 ? row.chain : chainFor(all, owner, method, asking());
    return chain.entries.length > 0
      ? Object.assign(describeWithSubjects({ ...row, chain }), { reason: unreachableBecause!.reason })
      : [];
  });
}

export function kindOf({ isStatic, access }: Shadow): Pick<MethodDescription, 'kind'> {
  if (isStatic) return { kind: access ? `static ${access}` : 'static' };
  return access ? { kind: access } : {};
}

function describeEntry({ advice, test }: ChainEntry, index: number, chain: readonly ChainEntry[]): AdviceDescription {
  const { kind, pointcut, body, order } = advice;
  const described = { kind, pointcut, name: body.name, bean: body.bean, order, conditional: test !== undefined };
  const skips = chain.slice(0, index).flatMap((outer) => outer.advice.skipsOn ?? []);
  return skips.length > 0 ? { ...described, skippedOn: [...new Set(skips)].join(' or ') } : described;
}

/** Says of a row whether the pointcut selects it, and why not. Throws `POINTCUT_SYNTAX`. */
export function matcherFor(registry: AdviceRegistry, pointcut: string): (row: Row) => MethodMatch {
  if (typeof pointcut !== 'string') throw invalid('A pointcut', 'a string', pointcut);
  const { selects } = registry.linkPointcut(parsePointcut(pointcut, 'the query'), 'the query');
  return ({ owner, method }) => {
    const condition = conditionOf(selects, owner, method);
    return {
      selected: condition === true ? 'always' : condition ? 'sometimes' : 'never',
      reasons: condition ? [] : whyNot(selects, owner, method),
    };
  };
}

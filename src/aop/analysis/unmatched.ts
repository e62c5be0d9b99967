// Looks for advice that selects nothing, less than was meant, or methods that it cannot run on.
import { HeddleError } from '../../errors/heddle-error.js';
import { suggest } from '../../errors/suggest.js';
import { about } from '../../errors/subjects.js';
import { nameOf } from '../../meta/reflect/classes.js';
import { candidatesFor, mayAdvise } from '../advice/chain.js';
import { asyncAdviceOnSyncMethods, listed } from '../advice/errors.js';
import type { Row } from '../advice/guards.js';
import type { AdviceRegistry, Advisor } from '../advice/registry.js';
import { segmentsOf, signatureOf, subjectOf, type BeanFacts, type Shadow } from '../pointcut/facts.js';
import { missesAsInherited } from '../pointcut/inherited.js';
import { conditionOf } from '../pointcut/match.js';
import { literalPath } from '../pointcut/parse-types.js';
import { excerpt } from '../pointcut/reader.js';
import type { Pointcut, TypePattern } from '../pointcut/tree.js';
import type { BeanMethods } from './bean-methods.js';
import { bootRowsOf } from './rows.js';

const hasAsyncOnSync = ({ method, chain }: Row) =>
  !method.async && chain.entries.some(({ advice }) => advice.body.async);

/** One fault for each async advice among `suspects` that matches methods which are not async. */
export function asyncFaults(
  suspects: readonly Advisor[],
  registry: AdviceRegistry,
  beans: () => readonly BeanMethods[],
) {
  if (!suspects.some(({ body }) => body.async)) return [];
  const found: { advice: Advisor; bean: BeanFacts; method: Shadow }[] = [];
  for (const { bean, methods, unreachableBecause } of beans()) {
    if (bootRowsOf(registry, bean, methods)?.some(hasAsyncOnSync) === false) continue;
    const sync = unreachableBecause ? [] : methods.filter((each) => !each.async);
    for (const advice of sync.length > 0 ? candidatesFor(suspects, bean, sync) : []) {
      if (!advice.body.async) continue;
      for (const method of sync) if (reaches(advice, registry.all, bean, method)) found.push({ advice, bean, method });
    }
  }
  if (found.length === 0) return [];
  return suspects.flatMap((advice) => {
    const asyncOnSync = found.filter((each) => each.advice === advice);
    if (asyncOnSync.length === 0) return [];
    const fault = asyncAdviceOnSyncMethods(
      advice,
      asyncOnSync.map(({ bean, method }) => signatureOf(bean, method)),
    );
    return about(fault, [...asyncOnSync.map(({ bean, method }) => subjectOf(bean, method)), advice.body.subject]);
  });
}

/**
 * The fault, if the advice matches no method of any bean.
 *
 * @param unwoven The domain classes that `weaveClasses` does not list.
 */
export function unmatchedFault(
  advice: Advisor,
  all: readonly Advisor[],
  beans: readonly BeanMethods[],
  unwoven: () => readonly BeanMethods[],
): HeddleError[] {
  let closed = 0n;
  const anywhere = (holds: (bean: BeanFacts, method: Shadow) => unknown) =>
    beans.some(({ bean, methods }) => methods.some((method) => holds(bean, method)));
  const matches = (part: Pointcut) => anywhere((bean, method) => conditionOf(part, bean, method, closed));
  for (const { bit, entry } of advice.flows) if (!matches(entry)) closed |= bit;
  if (anywhere((bean, method) => reaches(advice, all, bean, method, closed))) return [];

  const part = emptyPart(advice.selects, matches);
  const summary = `The pointcut of ${advice.body.name} matches no method of any bean.`;
  return [
    about(
      new HeddleError('POINTCUT_UNMATCHED', summary, {
        details: excerpt(part.span),
        suggestions: nearNames(part, beans),
        hint:
          reachHint(advice, unwoven()) ??
          'Aspects and { value } beans are never advised, and a pointcut on a class leaves out what the class only ' +
            'inherits. Set { optional: true } if it is meant for methods that come later, or may match nothing.',
      }),
      advice.body.subject,
    ),
  ];
}

/** For a pointcut that may mean something that is no join point as things stand. */
export function reachHint(
  { selects, pointcut }: Pick<Advisor, 'selects' | 'pointcut'>,
  unwoven: readonly BeanMethods[],
): string | undefined {
  const words = new Set(pointcut.split(/[^\w$\x80-\uffff]+/));
  const meant = unwoven.find(
    ({ bean, methods }) =>
      words.has(nameOf(bean.type.type)) || methods.some((each) => conditionOf(selects, bean, each)),
  );
  if (meant) {
    const name = nameOf(meant.bean.type.type);
    return `${name} is a domain class, and no bean. To advise it, set weaveClasses: [${name}], or ['domain'] for all of them.`;
  }
  const hasAccess = (part: Pointcut): boolean =>
    'operands' in part ? part.operands.some(hasAccess) : part.is === 'execution' && part.access !== undefined;
  if (!hasAccess(selects)) return undefined;
  return 'get(…) and set(…) select accessors, and cannot reach a plain field: write "accessor" before its name. A class that is no bean must be in weaveClasses.';
}

/** The part of a pointcut that matches nothing, and names near to those in it. */
export function whyUnmatched(pointcut: Pointcut, beans: readonly BeanMethods[]) {
  const matches = (part: Pointcut) =>
    beans.some(({ bean, methods }) => methods.some((method) => conditionOf(part, bean, method)));
  const part = emptyPart(pointcut, matches);
  return { details: excerpt(part.span), suggestions: nearNames(part, beans) };
}

/** The smallest part that matches nothing by itself, and so the likeliest place of the mistake. */
function emptyPart(pointcut: Pointcut, matches: (part: Pointcut) => boolean): Pointcut {
  const parts = pointcut.is === 'and' ? pointcut.operands : 'flow' in pointcut ? [pointcut.flow.entry] : [];
  const empty = parts.find((part) => !matches(part));
  return empty ? emptyPart(empty, matches) : pointcut;
}

/** "Did you mean" for the part of a pointcut that matches nothing. */
function nearNames(part: Pointcut, beans: readonly BeanMethods[]): string[] {
  const methods = beans.flatMap((each) => each.methods);
  const types = new Set(beans.flatMap(({ bean }) => bean.type.supertypes));
  const classAnnotations = [...types].flatMap((type) => type.annotationNames);
  const near = (glob: readonly string[] | undefined, known: readonly string[]) =>
    glob?.length === 1 && !known.includes(glob[0]!) ? suggest(glob[0]!, known) : [];
  const nearType = (pattern: TypePattern | undefined, known: readonly (readonly string[])[]): string[] => {
    if (pattern?.is === 'annotated') return nearType(pattern.annotation, classAnnotations);
    const path = pattern?.is === 'name' ? literalPath(pattern.name) : undefined;
    const names = known.map((name) => (path?.length === 1 ? name.at(-1)! : name.join('.')));
    return near(path && [path.join('.')], names);
  };
  const typeNames = [...types].map((type) => type.segments);
  const beanNames = beans.flatMap(({ bean }) => bean.names);
  const methodNames = methods.flatMap(({ names }) => names);
  const methodAnnotations = methods.flatMap(({ annotations }) => annotations.map(segmentsOf));
  switch (part.is) {
    case 'bean':
      return near(part.glob, beanNames);
    case 'annotation':
      return nearType(part.annotation, methodAnnotations);
    case 'within':
    case 'target':
      return nearType(part.type, typeNames);
    case 'execution':
      return [...nearType(part.type, typeNames), ...near(part.name.glob, methodNames)];
    default:
      return [];
  }
}

/** Methods that advice would reach if the bean's class declared them, but which it only inherits. */
export function inheritanceWarnings(all: readonly Advisor[], rows: readonly Row[]): HeddleError[] {
  return all.flatMap((advice) => {
    const missed = rows.filter(
      ({ owner, method }) => missesAsInherited(advice.selects, owner, method) && mayAdvise(advice, owner, method, all),
    );
    if (missed.length === 0) return [];
    const summary = `The pointcut of ${advice.body.name} matches a class, but not the methods that the class inherits.`;
    return about(
      new HeddleError('INHERITED_METHOD_UNADVISED', summary, {
        details: [
          `Pointcut: ${advice.pointcut}`,
          `Not advised: ${listed(missed.map(({ owner, method }) => signatureOf(owner, method))).join(', ')}`,
        ],
        hint: 'To reach them, select the bean with target(…), @target(…) or bean(…), or name the superclass too.',
      }),
      [advice.body.subject, ...missed.map(({ owner, method }) => subjectOf(owner, method))],
    );
  });
}

function reaches(advice: Advisor, all: readonly Advisor[], bean: BeanFacts, method: Shadow, closed = 0n): boolean {
  return conditionOf(advice.selects, bean, method, closed) !== false && mayAdvise(advice, bean, method, all);
}

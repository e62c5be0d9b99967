// The advice and beans by which our own plugins work, and which say nothing about the app. What people read leaves
// them out. JSON keeps them, and so does a lock file of format 1, since programs compare those.
import type { InspectedBean, Inspection } from '../index.js';
import { isPlumbing } from '../plugins/shared/plumbing.js';
import { advisedIn } from './explanation.js';

interface Advice {
  readonly name: string;
  readonly bean: string | null | undefined;
}

/** Whether one of our plugins brought it. */
export function isOwnAdvice({ bean }: Advice): boolean {
  return bean === 'transactionAspect' || (bean?.startsWith('heddle.') ?? false);
}

export function shownAdvice<T extends Advice>(advice: readonly T[]): T[] {
  return advice.filter((each) => !isPlumbing(each));
}

/** Without that advice, and without each `heddle.*` bean that then advises nothing and lies on no cycle. */
export function withoutPlumbing(inspection: Inspection): Inspection {
  const advice = advisedIn(inspection).flatMap(({ methods }) => methods.flatMap((method) => method.advice));
  const advisers = new Set(shownAdvice(advice).map(({ bean }) => bean));
  const cyclic = new Set(inspection.cycles.flat());
  const isKept = (name: string) => !name.startsWith('heddle.') || advisers.has(name) || cyclic.has(name);
  const trim = (beans: readonly InspectedBean[]) =>
    beans
      .filter(({ name }) => isKept(name))
      .map((bean) => ({
        ...bean,
        dependencies: bean.dependencies.filter(isKept),
        dependents: bean.dependents.filter(isKept),
        methods: bean.methods.map(trimMethod),
      }));
  return { ...inspection, beans: trim(inspection.beans), wovenClasses: trim(inspection.wovenClasses) };
}

function trimMethod(method: InspectedBean['methods'][number]): InspectedBean['methods'][number] {
  // These are not enumerable.
  const { isAsync, annotations, rules } = method;
  return { ...method, isAsync, annotations, rules, advice: shownAdvice(method.advice) };
}

// Join points with their present advice, for wrappers that are made again whenever the advice changes.
import type { AnnotationUse } from '../../meta/metadata/annotations.js';
import type { MemberName } from '../../meta/reflect/classes.js';
import { EMPTY_CHAIN } from '../advice/chain.js';
import { enforcedByClass, guardedChain, serves, unservedOnClass } from '../advice/guards.js';
import { JoinPointStaticPart } from '../advice/join-point.js';
import type { AdviceRegistry } from '../advice/registry.js';
import { AdvisedMethod } from '../invocation/advised-method.js';
import type { ControlFlows } from '../invocation/interpret.js';
import { isInstanceMethod, type BeanFacts, type Shadow } from '../pointcut/facts.js';

export type MemberId = Pick<Shadow, 'key' | 'access' | 'isStatic'>;

const NONE: ReadonlySet<AnnotationUse> = new Set();

export class MemberTable {
  /**
   * Every member so far, also those that a metaclass change has removed or replaced. A caller may have kept such a
   * wrapper, which still runs the old body, so its advice is kept up to date.
   */
  readonly #byKey = new Map<MemberName, AdvisedMethod[]>();
  /** The members that the class has now. */
  #present = new Set<AdvisedMethod>();
  /** Those that have ever met the advice of an enforced annotation on their class. */
  readonly #served = new WeakSet<AdvisedMethod>();

  constructor(
    readonly context: { readonly advice: AdviceRegistry; readonly flows: ControlFlows },
    readonly bean: BeanFacts,
  ) {}

  find({ key, access, isStatic = false }: MemberId): AdvisedMethod | undefined {
    const fits = ({ staticPart: { method } }: AdvisedMethod) =>
      method.access === access && !!method.isStatic === isStatic;
    return this.#byKey.get(key)?.find((each) => fits(each) && this.#present.has(each));
  }

  all(): AdvisedMethod[] {
    return [...this.#present];
  }

  advised(): Shadow[] {
    return this.all().flatMap(({ isAdvised, staticPart }) => (isAdvised ? staticPart.method : []));
  }

  /** @param unserved The enforced annotations on the class that no advice serves. */
  update(methods: readonly Shadow[], unserved: ReadonlySet<AnnotationUse>): void {
    const { context, bean } = this;
    this.#present = new Set(methods.map((method) => this.#entryFor(method)));
    for (const advised of [...this.#byKey.values()].flat()) {
      const { method } = advised.staticPart;
      const isPresent = this.#present.has(advised);
      // An annotation on a class is meant for its instance methods. It stops another member only if that has lost its advice.
      const isUnder = (isPresent && isInstanceMethod(method)) || this.#served.has(advised);
      const stopping = !isUnder
        ? NONE
        : isPresent
          ? unserved
          : unservedOnClass(context.advice.lastOpen, bean, [method]);
      const chain = guardedChain(context.advice, bean, method, stopping);
      if (enforcedByClass(bean, method).some((use) => serves(chain, use, true))) this.#served.add(advised);
      advised.setChain(chain);
    }
  }

  #entryFor(method: Shadow): AdvisedMethod {
    const known = this.#byKey.get(method.key) ?? [];
    const same = known.find(({ staticPart }) => sameMethod(method, staticPart.method));
    if (same) return same;
    const advised = new AdvisedMethod(new JoinPointStaticPart(this.bean, method), EMPTY_CHAIN, this.context.flows);
    this.#byKey.set(method.key, [...known, advised]);
    return advised;
  }
}

export function sameMethod(a: Shadow, b: Shadow): boolean {
  if (a === b) return true;
  const same = <T>(x: readonly T[], y: readonly T[]) => x.length === y.length && x.every((item, i) => item === y[i]);
  return (
    a.access === b.access &&
    !a.isStatic === !b.isStatic &&
    a.async === b.async &&
    a.length === b.length &&
    same(a.names, b.names) &&
    same(a.declarers, b.declarers) &&
    same(a.annotations, b.annotations) &&
    same(a.classAnnotations, b.classAnnotations)
  );
}

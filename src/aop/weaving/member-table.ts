// Join points with their present advice, for wrappers that are made again whenever the advice changes.
import type { AnnotationUse } from '../../meta/metadata/annotations.js';
import type { MemberName } from '../../meta/reflect/classes.js';
import { EMPTY_CHAIN } from '../advice/chain.js';
import { enforcedByClass, guardedChain, serves } from '../advice/guards.js';
import { JoinPointStaticPart } from '../advice/join-point.js';
import type { AdviceRegistry } from '../advice/registry.js';
import { AdvisedMethod } from '../invocation/advised-method.js';
import type { ControlFlows } from '../invocation/interpret.js';
import { isInstanceMethod, type BeanFacts, type MethodFacts } from '../pointcut/facts.js';

export type MemberId = Pick<MethodFacts, 'key' | 'access' | 'isStatic'>;

export class MemberTable {
  /** One that loses its advice is kept, since a caller may hold its wrapper when advice returns. */
  readonly #byKey = new Map<MemberName, AdvisedMethod[]>();
  /** Those that have ever met the advice of an enforced annotation on their class. */
  readonly #served = new WeakSet<AdvisedMethod>();

  constructor(
    readonly context: { readonly advice: AdviceRegistry; readonly flows: ControlFlows },
    readonly bean: BeanFacts,
  ) {}

  find({ key, access, isStatic = false }: MemberId): AdvisedMethod | undefined {
    const fits = ({ staticPart: { method } }: AdvisedMethod) =>
      method.access === access && !!method.isStatic === isStatic;
    return this.#byKey.get(key)?.find(fits);
  }

  all(): AdvisedMethod[] {
    return [...this.#byKey.values()].flat();
  }

  advised(): MethodFacts[] {
    return this.all().flatMap(({ isAdvised, staticPart }) => (isAdvised ? staticPart.method : []));
  }

  /** @param unserved The enforced annotations on the class that no advice serves. */
  update(methods: readonly MethodFacts[], unserved: ReadonlySet<AnnotationUse>): void {
    const present = new Set(methods.map((method) => this.#put(method, unserved)));
    for (const advised of this.all()) if (!present.has(advised)) advised.setChain(EMPTY_CHAIN);
  }

  #put(method: MethodFacts, unserved: ReadonlySet<AnnotationUse>): AdvisedMethod {
    const { context, bean } = this;
    let advised = this.find(method);
    if (!advised) {
      advised = new AdvisedMethod(new JoinPointStaticPart(bean, method), EMPTY_CHAIN, context.flows);
      this.#byKey.set(method.key, [...(this.#byKey.get(method.key) ?? []), advised]);
    } else if (!sameMethod(method, advised.staticPart.method)) {
      advised.setChain(EMPTY_CHAIN);
      advised.staticPart = new JoinPointStaticPart(bean, method);
    }
    // An annotation on a class is meant for its instance methods. It stops another member only if that has lost its advice.
    const isUnder = isInstanceMethod(method) || this.#served.has(advised);
    const chain = guardedChain(context.advice, bean, method, isUnder ? unserved : new Set());
    if (enforcedByClass(bean, method).some((use) => serves(chain, use, true))) this.#served.add(advised);
    advised.setChain(chain);
    return advised;
  }
}

export function sameMethod(a: MethodFacts, b: MethodFacts): boolean {
  if (a === b) return true;
  const same = <T>(x: readonly T[], y: readonly T[]) => x.length === y.length && x.every((item, i) => item === y[i]);
  return (
    a.access === b.access &&
    a.async === b.async &&
    a.length === b.length &&
    same(a.names, b.names) &&
    same(a.declarers, b.declarers) &&
    same(a.annotations, b.annotations) &&
    same(a.classAnnotations, b.classAnnotations)
  );
}

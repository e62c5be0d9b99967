// Observers see calls and cannot change them. They are in no row, so no guard, rule, explanation or lock knows of them:
// they join a chain only on its way to the method's wrapper. invocation/probes.ts runs them.
import { isClassSyntax } from '../../meta/reflect/classes.js';
import { isHandedOn } from '../../meta/reflect/constructor-uses.js';
import { signatureOf } from '../pointcut/facts.js';
import { conditionOf } from '../pointcut/match.js';
import type { Pointcut } from '../pointcut/tree.js';
import { EMPTY_CHAIN, type AdviceChain } from './chain.js';
import type { Row } from './guards.js';
import type { AdviceRegistry } from './registry.js';
import type { Probes, Watch } from './watch.js';

export interface Observer {
  /** Without one, it is offered each method that has advice, and nothing is woven for its sake. It cannot use `cflow`. */
  readonly pointcut?: string;
  /** The pointcut is a user's: it must select something, and `onError` also hears of instances that may be missed. */
  readonly isRequired?: boolean;
  /** Asked again whenever the method's advice is worked out anew. */
  probesFor(signature: string, row: Row): Probes | undefined;
  /** Gets what a probe throws, and the reason why a selected object cannot be woven. The call never does. */
  onError(error: unknown): void;
}

const NONE: readonly never[] = [];

/** The observers of one app. */
export class Observers {
  #attached: readonly { readonly observer: Observer; readonly selects: Pointcut | undefined }[] = NONE;

  constructor(private readonly registry: AdviceRegistry) {}

  /** Gives the function that removes it. */
  add(observer: Observer, selects: Pointcut | undefined): () => void {
    const added = { observer, selects };
    this.#attached = [...this.#attached, added];
    this.registry.isObserved ||= selects !== undefined;
    return () => {
      this.#attached = this.#attached.filter((each) => each !== added);
      this.registry.isObserved = this.#attached.some((each) => each.selects);
    };
  }

  clear(): void {
    [this.#attached, this.registry.isObserved] = [NONE, false];
  }

  select({ owner, method }: Row): boolean {
    return (
      this.registry.isObserved && this.#attached.some(({ selects }) => selects && conditionOf(selects, owner, method))
    );
  }

  watchesOn(row: Row): readonly Watch[] {
    if (this.#attached.length === 0) return NONE;
    const { owner, method, chain } = row;
    if (chain === EMPTY_CHAIN && (!this.select(row) || mustStayItself(row))) return NONE;
    return this.#attached.flatMap(({ observer, selects }) => {
      const applies = selects ? conditionOf(selects, owner, method) : chain.entries.length > 0;
      const probes = applies && observer.probesFor(signatureOf(owner, method), row);
      return probes ? { observer, probes, test: applies === true ? undefined : applies } : NONE;
    });
  }

  /** For an object that only observers wanted woven, and that cannot be. */
  missed(reason: unknown): void {
    for (const { observer, selects } of this.#attached) if (selects) observer.onError(reason);
  }
}

/** A wrapper would show: a listener could not be removed again, and Node's classes compare their methods by identity. */
function mustStayItself({ owner, method }: Row): boolean {
  const declarer = method.declarers[0]?.type;
  const isOfFunction =
    declarer && declarer !== Object && !isClassSyntax(declarer) && Object.hasOwn(declarer.prototype ?? {}, method.key);
  return isOfFunction || isHandedOn(owner.type.type, method.key);
}

export function watched(chain: AdviceChain, watches: readonly Watch[]): AdviceChain {
  return watches.length > 0 ? { ...chain, watches } : chain;
}

// Whether the key of a cached method covers the request beans that its results depend on.
import { HeddleError, type JoinPoint } from '../../../index.js';
import { warn } from '../../../support/reports.js';
import type { AspectsOptions, CacheableOptions } from '../types.js';
import type { Variant } from './keys.js';
import type { Caller, Load } from './load.js';
import { NO_BEANS, type LookUps } from './look-ups.js';
import { VaryBy, varyByOf } from './vary-by.js';

export class Coverage {
  readonly varyBy: VaryBy | undefined;
  /** The beans that results which were shared all the same may depend on. */
  uncovered: Set<string> | undefined;
  readonly #signature: string;
  /** The method's own bean, if that belongs to a request. */
  readonly owner: string | undefined;
  readonly #heldByOwner: readonly string[];
  #hasWarned = false;

  constructor(
    private readonly lookUps: LookUps,
    private readonly options: CacheableOptions,
    private readonly appOptions: AspectsOptions,
    { signature, beanName, target }: JoinPoint,
  ) {
    const paths = varyByOf(options, appOptions);
    const isStatic = typeof target === 'function';
    this.varyBy = paths?.length ? new VaryBy(paths, signature, lookUps) : undefined;
    this.#signature = signature;
    this.owner = isStatic ? undefined : lookUps.beans.named(beanName)?.name;
    this.#heldByOwner = isStatic ? NO_BEANS : lookUps.beans.heldBy(beanName);
  }

  callerWith(variant: Variant, readByKey: readonly string[]): Caller {
    return {
      lookUps: this.lookUps,
      request: this.lookUps.beans.current(),
      isSharedOnPurpose: this.options.varyBy?.length === 0,
      coverOf: (bean) => this.varyBy?.coverOf(bean, variant) ?? (readByKey.includes(bean) ? 'part' : undefined),
      readUncovered: (bean) => this.#readUncovered(bean),
    };
  }

  /** A method reads its own bean, and the request beans in that bean's fields, without a look-up. */
  noteOwner(load: Load, call: JoinPoint): void {
    const [owner, held] = [this.owner, this.#heldByOwner];
    if (owner === undefined && held.length === 0) return;
    const { caller } = load;
    const { key, varyBy } = this.options;
    if (key && readsThis(key, call)) return load.noteCaller();
    // The bean may have state of its own, so only the method's own options can say that what it holds is all.
    const isCovered = Boolean(key ?? varyBy) && held.length > 0 && held.every((bean) => caller.coverOf(bean));
    const read = owner === undefined || (isCovered && !caller.coverOf(owner)) ? held : [owner];
    for (const bean of read) load.noteRead(bean, false, caller.isSharedOnPurpose);
  }

  /** Whether the method's bean belongs to another request than the caller's, whose variant says nothing about it. */
  isOfOtherRequest(call: JoinPoint): boolean {
    return this.owner !== undefined && !this.lookUps.beans.isCallers(this.owner, call.target);
  }

  /** A load that is given such a result depends on those beans too. */
  passOnUncovered(): void {
    const { lookUps, uncovered = NO_BEANS } = this;
    if (lookUps.loads > 0) for (const bean of uncovered) lookUps.note(bean, lookUps.beans.current(), false);
  }

  #readUncovered(bean: string): boolean {
    const isShared = this.appOptions.varyBy === undefined;
    if (isShared) (this.uncovered ??= new Set()).add(bean);
    if (this.#hasWarned) return isShared;
    this.#hasWarned = true;
    const how = bean === this.owner ? 'belongs to' : 'reads';
    const effect = isShared ? "One caller's result is served to the others." : 'Such a result is not cached.';
    const summary = `${this.#signature} ${how} the request bean "${bean}", which its cache key does not cover. ${effect}`;
    const hint = `Give @Cacheable or aspects() a "varyBy" with that bean or a path into it, such as "${bean}.id". If all callers may share the result, write @Cacheable({ varyBy: [] }).`;
    warn(this.lookUps.app, new HeddleError('CACHE_NOT_VARIED', summary, { hint }));
    return isShared;
  }
}

/** The function has just succeeded with the real bean, and any use of a revoked proxy throws. */
function readsThis(key: NonNullable<CacheableOptions['key']>, { args }: JoinPoint): boolean {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  try {
    Reflect.apply(key, proxy, args);
    return false;
  } catch {
    return true;
  }
}

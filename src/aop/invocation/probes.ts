// Puts observers' probes around the parts of a call. A method that no observer watches never comes here.
import { isNativePromise, isPlainPromise } from '../../support/promises.js';
import type { Probe, Probes, Watch } from '../advice/watch.js';

/** @param extra What the part needs beyond the target and the arguments. */
export type Part<Extra> = (target: object, args: readonly unknown[], extra: Extra) => unknown;

interface Placed<Extra> {
  readonly pick: (probes: Probes) => Probe | undefined;
  /** Whether a promise from the part is made for its one caller, as an async method's is. */
  readonly ownsPromise: boolean;
  /** For around advice: gives the `extra` with which it reports each `proceed`. */
  readonly reporting?: (extra: Extra, report: () => void) => Extra;
}

/** The part itself, if no observer has a probe for it. */
export function probed<Extra = void>(part: Part<Extra>, watches: readonly Watch[], placed: Placed<Extra>): Part<Extra> {
  return watches.reduceRight((inner, watch): Part<Extra> => {
    const probe = placed.pick(watch.probes);
    if (!probe) return inner;
    const { test } = watch;
    const observed = withProbe(inner, probe, watch, placed);
    return test ? (target, args, extra) => (test(args, 0n) ? observed : inner)(target, args, extra) : observed;
  }, part);
}

export function probedCall(call: Part<void>, watches: readonly Watch[], isAsync: boolean): Part<void> {
  return probed(call, watches, { pick: (probes) => probes.call, ownsPromise: isAsync });
}

/** Whether a probe needs to get between the steps of a call, which generated code has no room for. */
export function probesInside(watches: readonly Watch[] = []): boolean {
  return watches.some(({ probes }) => probes.method !== undefined || probes.advice !== undefined);
}

function withProbe<Extra>(part: Part<Extra>, probe: Probe, { observer }: Watch, placed: Placed<Extra>): Part<Extra> {
  const { context } = probe;
  const reporting = probe.proceeds && placed.reporting;
  const end = (span: unknown, hasFailed: boolean, outcome: unknown) => {
    try {
      probe.end(span, hasFailed, outcome);
    } catch (error) {
      observer.onError(error);
    }
  };
  const proceeds = (span: unknown) => {
    try {
      probe.proceeds!(span);
    } catch (error) {
      observer.onError(error);
    }
  };
  return (target, args, given) => {
    if (probe.skips?.()) return part(target, args, given);
    let span: unknown;
    try {
      span = probe.start(target, args);
    } catch (error) {
      observer.onError(error);
      return part(target, args, given);
    }
    const extra = reporting ? reporting(given, () => proceeds(span)) : given;
    let result: unknown;
    try {
      result = context ? context.run(span, () => part(target, args, extra)) : part(target, args, extra);
    } catch (error) {
      end(span, true, error);
      throw error;
    }
    // The `then` of a subclass would run its constructor.
    if (!isNativePromise(result) || !(result.constructor === Promise || isPlainPromise(result))) {
      end(span, false, result);
      return result;
    }
    // Listening to a promise marks it as handled. A new one in its place still reports a rejection that nobody handles,
    // but cannot stand in for one that others hold too, or that has members of its own.
    const isReplaced = placed.ownsPromise && hasNoMembers(result);
    const settled = result.then(
      (value: unknown) => (end(span, false, value), isReplaced ? value : undefined),
      (error: unknown) => {
        end(span, true, error);
        if (isReplaced) throw error;
      },
    );
    return isReplaced ? settled : result;
  };
}

function hasNoMembers(promise: Promise<unknown>): boolean {
  for (const _ in promise) return false;
  return true;
}

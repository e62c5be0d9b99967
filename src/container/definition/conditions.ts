// Applies the option `when`, on the way into the registry.
import { describeThrown } from '../../errors/describe.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { invalid } from '../../errors/options.js';
import { about } from '../../errors/subjects.js';
import { supertypesOf } from '../../meta/metadata/markers.js';
import type { Class } from '../../meta/reflect/classes.js';
import { isThenable } from '../../support/promises.js';
import { CIRCULAR_IMPORT } from '../errors.js';
import { Definition, type BeanKey, type ConditionContext } from './definition.js';
import { isBeanKey } from './references.js';
import type { Entry, Registry } from './registry.js';

type Method = 'add' | 'addClass' | 'put' | 'override';

/**
 * A condition may ask about any bean without one, so it has to wait until all are known. The entries after it wait with
 * it, because their order decides which one replaces another. An entry whose condition fails never clashes with another.
 */
export class Conditions {
  #waiting: [Method, Entry][] = [];
  #context: ConditionContext | undefined;

  constructor(
    private readonly registry: Registry,
    private readonly faults: HeddleError[],
  ) {}

  /** Hands the entry to that method of the registry, now or in `decide`, unless its condition fails. */
  register(method: Method, entry: Entry): void {
    if (!this.#context && (this.#waiting.length > 0 || entry.options?.when)) this.#waiting.push([method, entry]);
    else if (this.holds(entry)) this.registry[method](entry as Definition);
    else this.registry.exclude(entry);
  }

  /**
   * Registers what has waited. Later entries are decided at once.
   *
   * @param isBound Whether an inversify module offers that id or class, which may have no definition yet.
   */
  decide(env: string, settings: object, isBound: (key: BeanKey) => boolean): void {
    const entries = [...this.registry.entries(), ...this.#waiting.map(([, entry]) => entry)];
    let keys: Set<BeanKey> | undefined;
    const has = (key: BeanKey): boolean => {
      if (!isBeanKey(key)) throw invalid('The argument of has()', "a bean's name or class", key, CIRCULAR_IMPORT);
      return (keys ??= unconditionalKeys(entries)).has(key) || isBound(key);
    };
    this.#context = { env, settings, has };
    for (const [method, entry] of this.#waiting.splice(0)) this.register(method, entry);
  }

  /** A faulty condition counts as holding, so that the beans which need this one add no faults. */
  holds({ name, origin, options }: Entry): boolean {
    const when = options?.when;
    if (!when) return true;
    const what = `The condition of "${name}" at ${origin.where}`;
    try {
      const result: unknown = when(this.#context!);
      if (!isThenable(result)) return Boolean(result);
      // The boot fails anyway, and a rejection must not end the process first.
      Promise.resolve(result).catch(() => {});
      const hint = '"when" is synchronous. Load what it needs through "settingsFrom".';
      this.faults.push(
        about(new HeddleError('INVALID_CONFIG', `${what} returned a promise.`, { path: [name], hint }), { fn: when }),
      );
    } catch (cause) {
      const summary = `${what} failed: ${describeThrown(cause)}`;
      this.faults.push(new HeddleError('INVALID_CONFIG', summary, { path: [name], cause }));
    }
    return true;
  }
}

/** The names and classes that lead to a bean without a condition. */
function unconditionalKeys(entries: readonly Entry[]): Set<BeanKey> {
  const keys = new Set<string | Class>();
  const aliasesOf = new Map<BeanKey, string[]>();
  for (const entry of entries) {
    if (entry.options?.when) continue;
    if (entry instanceof Definition)
      for (const key of [entry.name, ...(entry.type ? supertypesOf(entry.type) : [])]) keys.add(key);
    else if (!aliasesOf.get(entry.target)?.push(entry.name)) aliasesOf.set(entry.target, [entry.name]);
  }
  // A set's loop also visits what is added during it.
  for (const key of keys) for (const alias of aliasesOf.get(key) ?? []) keys.add(alias);
  return keys;
}

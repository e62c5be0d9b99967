import { HeddleError, suggest, type App } from '../../index.js';
import { show } from '../../internal.js';
import { partsOf } from '../shared/parts.js';
import type { OpsOptions } from './options.js';
import { statusOf, type OpsStatus } from './status.js';

/** The bean `ops`: what `heddle status` shows and does, for code. */
export class Ops {
  readonly #app: App;
  readonly #options: OpsOptions;

  /** The plugin calls it. */
  constructor(app: never, options: never) {
    this.#app = app;
    this.#options = options;
  }

  /** It runs the health checks, unless they have run within the last second. */
  async status(): Promise<OpsStatus> {
    return await statusOf(this.#app, this.#options.values === true);
  }

  /** Closes the circuit of that name in this process, and forgets its failures. */
  resetCircuit(name: string): void {
    const { circuits } = partsOf(this.#app);
    checkKnown('CIRCUIT_NOT_FOUND', 'circuit', name, circuits?.list());
    circuits!.reset(name);
  }

  /** Empties the cache of that name: in this process, and in its store if it has one. */
  async clearCache(name: string): Promise<void> {
    const { caches } = partsOf(this.#app);
    checkKnown('CACHE_NOT_FOUND', 'cache', name, caches?.list());
    await caches!.clear(name);
  }

  /** Gives a dead letter back to its listener, with all its attempts. */
  async redeliver(id: string): Promise<void> {
    if (typeof id === 'string' && (await partsOf(this.#app).deadLetters?.redeliver(id))) return;
    throw new HeddleError('DEAD_LETTER_NOT_FOUND', `There is no dead letter with the id ${show(id)}.`, {
      hint: 'The status lists them. Someone else may have redelivered or discarded it.',
    });
  }
}

function checkKnown(code: string, kind: string, name: string, known: readonly { name: string }[] = []): void {
  const names = new Set(known.map((each) => each.name));
  if (names.has(name)) return;
  throw new HeddleError(code, `There is no ${kind} named ${show(name)}.`, {
    suggestions: typeof name === 'string' ? suggest(name, names) : [],
    hint: `The status lists them. One without the option "name" is named "Class.method".`,
  });
}

import { checkOptions, invalid } from '../errors/options.js';
import { isClass, type Class } from '../meta/reflect/classes.js';
import type { Alone, AloneOptions } from './alone/types.js';

/**
 * For test tools: builds one class outside any app, with no advice, and runs its init hooks. `provide` gives what it needs.
 *
 * @throws {HeddleError} What is wrong with the config or the class, or what its constructor or a hook threw.
 */
export async function createAlone<T extends object>(type: Class<T>, options: AloneOptions): Promise<Alone<T>> {
  if (!isClass(type))
    throw invalid('What is to be built', 'a class', type, 'A circular import can leave a class undefined.');
  checkOptions(options, ['config', 'provide', 'beforeInit'], 'createAlone()');
  if (typeof options.provide !== 'function') throw invalid('"provide" in createAlone()', 'a function', options.provide);

  // An app that only runs need not load it.
  const { build } = await import('./alone/build.js');
  return build(type, options);
}

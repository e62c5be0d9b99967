import { createRequire } from 'node:module';
import type { App } from '../../index.js';
import { isInspected } from '../../internal.js';

/** For `verify`: an inspection opens nothing, so it would not meet the missing package that fails a start. */
export function wouldLack(app: App, name: string): boolean {
  if (!isInspected(app)) return false;
  try {
    createRequire(import.meta.url).resolve(name);
    return false;
  } catch (error) {
    // A package that can only be imported has another code.
    return (error as NodeJS.ErrnoException).code === 'MODULE_NOT_FOUND';
  }
}

// The circuits, caches and limits that an app's annotations declare. Each is made at its first call, and is listed before.
import type { App } from '../../index.js';

export interface Declared {
  readonly circuits: ReadonlySet<string>;
  readonly caches: ReadonlySet<string>;
  /** With the number of slots. */
  readonly limits: ReadonlyMap<string, number>;
}

const NOTHING: Declared = { circuits: new Set(), caches: new Set(), limits: new Map() };
const byApp = new WeakMap<App, Declared>();

export function declare(app: App, declared: Declared): void {
  byApp.set(app, declared);
}

export function declaredIn(app: App): Declared {
  return byApp.get(app) ?? NOTHING;
}

/** The name of the limit that all methods of a bean share. */
export function classOfSignature(signature: string): string {
  return signature.split('.', 1)[0]!;
}

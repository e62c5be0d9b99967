// Preload it with --import, on Node 24: the tests and their child processes then get the oldest pg-boss 10 and 12 that work.
import assert from 'node:assert/strict';
import { registerHooks } from 'node:module';

const OLDEST = new Map([
  ['pg-boss', 'pg-boss-10.4.0'],
  ['pg-boss-current', 'pg-boss-12.35.0'],
]);

registerHooks({ resolve: (specifier, context, next) => next(OLDEST.get(specifier) ?? specifier, context) });
for (const [name, oldest] of OLDEST) assert.ok(import.meta.resolve(name).includes(`/${oldest}/`));

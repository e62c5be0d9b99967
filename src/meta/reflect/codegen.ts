// The one place where text becomes code. Callers build their source from fixed fragments and numbers alone: users'
// names and values reach it as arguments.

let allowed = true;
let compiled = 0;

/** A function with these parameters and this body, or nothing where the process forbids making code from strings. */
export function compileFunction<F>(parameterNames: readonly string[], body: string): F | undefined {
  if (!allowed) return undefined;
  try {
    // V8 caches by source text, and functions from one text share their type feedback: the number keeps them apart.
    // oxlint-disable-next-line typescript/no-implied-eval
    return new Function(...parameterNames, `'use strict'; // ${++compiled}\n${body}`) as F;
  } catch (error) {
    if (!(error instanceof EvalError)) throw error;
    allowed = false;
    return undefined;
  }
}

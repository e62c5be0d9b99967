// The one place where text becomes code. Callers build their source from fixed fragments and numbers alone: users'
// names and values reach it as arguments.

/** Generating code costs as much as some thousands of calls save, and most methods never see this many. */
export const CALLS_BEFORE_COMPILING = 100;
const MOST_ARGUMENTS_LISTED = 16;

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

/** Runs `body` with `constants` in scope and gives its result, or nothing where `compileFunction` gives nothing. */
export function generate<T>(constants: Readonly<Record<string, unknown>>, body: string): T | undefined {
  return compileFunction<(...values: unknown[]) => T>(Object.keys(constants), body)?.(...Object.values(constants));
}

/** The text `args[0], args[1], ` for a function of that arity. A call that lists its arguments spares the array. */
export function listedArguments(arity: number): { readonly count: number; readonly list: string } {
  const count = arity % 1 === 0 && arity >= 0 && arity <= MOST_ARGUMENTS_LISTED ? arity : 0;
  let list = '';
  for (let index = 0; index < count; index++) list += `args[${index}], `;
  return { count, list };
}

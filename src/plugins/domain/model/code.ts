// Reading rows runs the same few lines for every class, where V8 cannot tell one property from another. Code that is
// generated for each class can. Its source is fixed fragments and numbers alone: users' names reach it as arguments.

let compiled = 0;

/** Runs `body` with `constants` in scope and gives its result; nothing where the process forbids making code from strings. */
export function generate<T>(constants: Readonly<Record<string, unknown>>, body: string): T | undefined {
  try {
    // The number keeps functions with equal text from sharing their type feedback.
    // oxlint-disable-next-line typescript/no-implied-eval
    const make = new Function(...Object.keys(constants), `'use strict'; // ${++compiled}\n${body}`);
    return make(...Object.values(constants)) as T;
  } catch (error) {
    if (error instanceof EvalError) return undefined;
    throw error;
  }
}

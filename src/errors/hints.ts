/** Follows "Declare it async", for a method that returns a promise already. */
export const IF_IT_RETURNS_A_PROMISE =
  'A method that returns a promise may be marked @ReturnsPromise instead. If it is written async, the compiler has removed that: set its "target" to es2022.';

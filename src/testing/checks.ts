import { HeddleError, type App, type Change, type JoinPoint } from '../index.js';
import { invalid } from '../internal.js';

/** Advice of this order lies inside all of an app's own; its negative, outside. */
export const INNERMOST = Number.MAX_SAFE_INTEGER;

export function checkApp(app: App, where: string): void {
  if (typeof (app as Partial<App> | undefined)?.weave === 'function') return;
  throw invalid(`The first argument of ${where}`, 'an app', app, 'Await createApp() first.');
}

/** The weaver's own fault would name our function, and suggest an option that the kit does not have. */
export function weaveAround(
  app: App,
  who: string,
  pointcut: string,
  order: number,
  run: (call: JoinPoint) => unknown,
): Change {
  if (typeof pointcut !== 'string') {
    throw invalid(`The pointcut given to ${who}`, 'a string such as "bean(mailService)"', pointcut);
  }
  try {
    return app.weave({ around: pointcut, order, run });
  } catch (error) {
    if (!(error instanceof HeddleError)) throw error;
    if (error.code === 'POINTCUT_SYNTAX') {
      const { details, suggestions, hint } = error;
      throw new HeddleError(error.code, error.summary.replace('app.weave()', who), { details, suggestions, hint });
    }
    if (error.code !== 'POINTCUT_UNMATCHED') throw error;
    throw new HeddleError(error.code, `The pointcut given to ${who} matches no method of any bean.`, {
      details: error.details,
      suggestions: error.suggestions,
      hint: "Aspects and { value } beans are never advised. Get a lazy factory's bean first, so that its methods are known.",
    });
  }
}

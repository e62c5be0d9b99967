import { type JoinPoint } from 'heddle';
import { start } from '../support/apps.js';

/** More calls than a method needs before its advice is compiled. "runs a hot method through generated code" proves it. */
export const HOT = 150;

/** Boots with one piece of before advice, which writes down the signature of each call that it meets. */
export async function recording(pointcut: string, config, options = {}) {
  const seen: string[] = [];
  const record = (call: JoinPoint) => void seen.push(call.signature);
  const app = await start({
    ...config,
    advice: [...(config.advice ?? []), { before: pointcut, run: record, ...options }],
  });
  return { app, seen };
}

/** The signatures of the methods that `pointcut` can select, sorted. */
export async function selected(pointcut: string, config) {
  const { app } = await recording(pointcut, config, { optional: true });
  const methods = app.beans.filter(({ name }) => name !== 'heddleApp').flatMap(({ name }) => app.explain(name).methods);
  await app.close();
  return methods.flatMap(({ signature, advice }) => (advice.length > 0 ? [signature] : [])).sort();
}

export function tick() {
  return new Promise((resolve) => setImmediate(resolve));
}

import { createApp } from 'heddle';

/** False in a process that forbids making code from strings, where the scheduler does all the wiring. */
export const hasFastPath = ![...process.execArgv, process.env.NODE_OPTIONS].join().includes('disallow-code-generation');

/** In a constructor: whether generated code called it. */
export function inFastPath() {
  return new Error().stack!.includes('generatedWiring');
}

async function measureThreshold() {
  class Probe {
    hot = inFastPath();
  }
  await using app = await createApp({ beans: { probe: { class: Probe, scope: 'prototype' } } });
  for (let asked = 0; asked < 1000; asked++) if (app.get(Probe).hot) return asked;
  throw new Error('The fast path never took over.');
}

/** So many uses that the fast path has served at least the last half of them. */
export const OFTEN = hasFastPath ? 2 * (await measureThreshold()) + 8 : 40;

import { createApp } from 'heddle';

/** In a constructor: whether the fast path called it, with generated code or without. */
export function inFastPath() {
  return /generatedWiring|interpretedConstruction/.test(new Error().stack!);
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
export const OFTEN = 2 * (await measureThreshold()) + 8;

// The app that both contestants write out: features of ten services and a controller of five routes.
import { times } from '../distinct.js';

const PER_FEATURE = 10;

/** Each service uses the next two of its feature, and the first one also the first of an earlier feature. */
export function featuresOf(services) {
  return times(services / PER_FEATURE, (feature) => {
    const first = feature * PER_FEATURE;
    const earlier = feature === 0 ? undefined : feature >> 1;
    const service = (at) => ({
      n: first + at,
      feature,
      uses: [
        ...[at + 1, at + 2].filter((next) => next < PER_FEATURE).map((next) => ({ n: first + next, feature })),
        ...(at === 0 && feature > 0 ? [{ n: earlier * PER_FEATURE, feature: earlier }] : []),
      ],
    });
    return { feature, first, earlier, services: times(PER_FEATURE, service) };
  });
}

export const lines = (items, line) => items.map(line).join('\n');

export const serviceFile = ({ n, feature }) => `feature${feature}/item${n}-service`;

export const schemas = (feature) => `import { z } from 'zod';
export const params = z.object({ id: z.coerce.number().int().positive() });
export const query = z.object({ limit: z.coerce.number().int().max(100).default(20) });
export const draft = z.object({ title: z.string().min(1).max(${200 + feature}), cents: z.number().int() });
export const change = draft.partial();
export type Draft = z.infer<typeof draft>;`;

export const EVENT = `export class OrderPlaced {
  constructor(readonly feature: number, readonly title: string) {}
}
export const heard: string[] = [];`;

import { built } from '../built.js';

const { createApp } = await import(built('heddle'));
const { aspects, Cacheable, Retryable } = await import(built('heddle/aspects'));

async function beansWith(decorator, types) {
  for (const { prototype } of types) decorator(prototype, 'work', Object.getOwnPropertyDescriptor(prototype, 'work'));
  const app = await createApp({ classes: types, plugins: [aspects()] });
  return types.map((type) => app.get(type));
}

export const cached = (types) => beansWith(Cacheable({ max: 1000 }), types);

export const retried = (types) => beansWith(Retryable({ attempts: 3 }), types);

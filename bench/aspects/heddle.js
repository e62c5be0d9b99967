import { built } from '../built.js';
import { decorate } from '../decorate.js';

const { createApp } = await import(built('heddle'));
const { aspects, Cacheable, Retryable } = await import(built('heddle/aspects'));

async function beansWith(decorator, types) {
  for (const { prototype } of types) decorate(decorator, prototype, 'work');
  const app = await createApp({ classes: types, plugins: [aspects()] });
  return types.map((type) => app.get(type));
}

export const cached = (types) => beansWith(Cacheable({ max: 1000 }), types);

export const retried = (types) => beansWith(Retryable({ attempts: 3 }), types);

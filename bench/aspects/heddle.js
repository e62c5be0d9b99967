import { built } from '../built.js';
import { decorate } from '../decorate.js';

const { createApp } = await import(built('heddle'));
const { aspects, Cacheable, Retryable } = await import(built('heddle/aspects'));

function appWith(decorator, types, beans = {}) {
  for (const { prototype } of types) decorate(decorator, prototype, 'work');
  return createApp({ classes: types, beans, plugins: [aspects()] });
}

async function beansWith(decorator, types) {
  const app = await appWith(decorator, types);
  return types.map((type) => app.get(type));
}

export async function cachedByTenant(types, varies) {
  const cacheable = Cacheable({ max: 1000, ...(varies && { varyBy: ['tenant.id'] }) });
  const app = await appWith(cacheable, types, { tenant: { scope: 'request', supplied: true } });
  return { beans: types.map((type) => app.get(type)), asTenant: (id, fn) => app.inRequest(fn, { tenant: { id } }) };
}

export const cached = (types) => beansWith(Cacheable({ max: 1000 }), types);

export const retried = (types) => beansWith(Retryable({ attempts: 3 }), types);

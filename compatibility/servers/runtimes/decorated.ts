// One scanned app with decorators, for a runtime that compiles them.
import assert from 'node:assert/strict';
import { createApp } from 'heddle';
import { aspects } from 'heddle/aspects';
import { OrderService } from './services/order-service.ts';

const app = await createApp({
  scan: [{ dir: new URL('services', import.meta.url) }],
  beans: { user: { scope: 'request', supplied: true } },
  plugins: [aspects({ authorize: (): boolean => app.get('user') !== 'guest' })],
});
const place = (user: string) => app.inRequest(() => app.get(OrderService).place(), { user });
assert.deepEqual(await Promise.all([place('Ann'), place('Bob')]), ['mail to Ann', 'mail to Bob']);
await assert.rejects(place('guest'), { code: 'ACCESS_DENIED' });
await app.close();
console.log('The scenario ran.');

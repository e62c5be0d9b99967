import { createApp, fromEnv, fromFile } from 'heddle';
import * as v from 'valibot';
import { z } from 'zod';

await createApp({
  settingsFrom: [fromFile('.env', { optional: true }), fromEnv('APP'), async ({ env }) => ({ name: env.length })],
  settingsSchema: z.object({ port: z.number() }),
  environments: { test: { settingsSchema: v.object({}), strict: { allow: ['NEAR_MISS'] } } },
  define: [(definitions) => definitions.add('answer', { value: 42 })],
  onInstance: [
    (_, { name }, app) =>
      () =>
        app.has(name),
  ],
  ready: [async (app) => () => app.env],
  timeouts: { drain: 1000 },
});

// @ts-expect-error -- plain values go in `settings`
await createApp({ settingsFrom: [{ port: 80 }] });
// @ts-expect-error -- no Standard Schema
await createApp({ settingsSchema: { port: Number } });
// @ts-expect-error -- only the app has a schema
await createApp({ plugins: [{ name: 'mail', settingsSchema: z.object({}) }] });
// @ts-expect-error -- a class needs { class }
await createApp({ define: [(definitions) => definitions.add('date', Date)] });

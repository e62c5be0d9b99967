import { z } from 'zod';

export const settingsSchema = z.object({
  // Optional, so that the heddle command works without a database.
  databaseUrl: z.url().optional(),
  jwtSecret: z.string().min(32),
  host: z.string().default('127.0.0.1'),
  port: z.coerce.number().default(3000),
});

declare module 'heddle' {
  interface Settings extends z.output<typeof settingsSchema> {}
}

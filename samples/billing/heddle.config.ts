import { randomBytes } from 'node:crypto';
import { fromEnv, type App, type AppConfig } from 'heddle';
import { aspects, Traced } from 'heddle/aspects';
import { events } from 'heddle/events';
import { jobs } from 'heddle/jobs';
import { ops } from 'heddle/ops';
import { pgAdapter, transactions } from 'heddle/transactions';
import { web } from 'heddle/web';
import { Kysely } from 'kysely';
import { openDatabase, openPool } from './app/database/database.js';
import { AccessPolicy, type User } from './app/security/access-policy.js';
import { migrate } from './migrations.js';
import { rules } from './rules.js';
import { settingsSchema } from './settings.js';
import { exportTraces, logger } from './telemetry.js';

declare module 'heddle' {
  interface Beans {
    user: User;
    tenant: string;
    reqId: string;
  }
}

export default {
  strict: true,
  scan: [new URL('app', import.meta.url)],
  settingsFrom: [fromEnv('BILLING')],
  settingsSchema,
  logger,
  beans: {
    pool: { factory: (app: App) => openPool(app.settings.databaseUrl), inject: ['heddleApp'] },
    // Kysely ends the pool when the app closes.
    db: { factory: openDatabase, inject: ['pool'], type: Kysely },
    user: { scope: 'request', supplied: true },
    // A carried bean travels with each durable event to its listener.
    tenant: { scope: 'request', supplied: true, carried: true },
    reqId: { scope: 'request', supplied: true, carried: true },
    log: { live: (reqId: string, tenant: string) => logger.child({ reqId, tenant }), inject: ['reqId', 'tenant'] },
  },
  plugins: [
    transactions({ source: 'pool', adapter: pgAdapter() }),
    aspects({ authorize: (call, value, app) => app.get(AccessPolicy).allows(call, value), varyBy: ['tenant'] }),
    events(),
    jobs({ postgres: (settings) => settings.databaseUrl }),
    web(),
    ops(),
  ],
  annotate: [{ on: '@target(Service) || bean(paymentGateway)', with: [Traced()] }],
  bootstrap: [exportTraces, migrate],
  rules,
  environments: {
    development: { settings: { jwtSecret: randomBytes(32).toString('hex') } },
  },
} satisfies AppConfig;

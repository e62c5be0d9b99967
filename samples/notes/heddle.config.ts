import type { AppConfig } from 'heddle';
import { debugSave, persistence } from 'heddle/domain';
import { events } from 'heddle/events';
import { jobs } from 'heddle/jobs';
import { web } from 'heddle/web';
import { addFirstAdmin, seed } from './bootstrap.js';
import { filters } from './filters.js';
import { rules } from './rules.js';

// Made by "heddle schema --write". They run at boot, and then the tables are checked against the classes.
const migrations = new URL('migrations', import.meta.url);
const seeded = { plugins: [debugSave()], bootstrap: [seed] };

export default {
  // This sample may keep its data in an SQLite file in production too.
  strict: { allow: ['NO_DATABASE_URL'] },
  scan: [new URL('app', import.meta.url)],
  plugins: [
    // Without a URL it is SQLite: in memory for tests, else a file under ./data.
    persistence({ dataSource: { url: process.env.NOTES_DATABASE_URL, migrations } }),
    events(),
    jobs(),
    web({ filters }),
  ],
  rules,
  environments: {
    development: seeded,
    test: seeded,
    production: { bootstrap: [addFirstAdmin] },
  },
} satisfies AppConfig;

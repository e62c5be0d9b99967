import type { AppConfig } from 'heddle';
import { debugSave, persistence } from 'heddle/domain';

export default {
  strict: true,
  // Every decorated class that a file in this folder exports. Its subfolders are the packages that pointcuts name.
  scan: [new URL('src/app', import.meta.url)],
  // SQLite: in memory for tests, and else in data/.
  plugins: [persistence({ dataSource: { dbCreate: 'update' } }), debugSave()],
  environments: {
    production: { settings: { dataSource: { url: 'sqlite:data/production.db' } } },
  },
} satisfies AppConfig;

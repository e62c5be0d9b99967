import type { AppConfig } from 'heddle';
import { persistence } from 'heddle/domain';
import { addDebugSave, addStringHelpers, interceptSecureServices } from './enhancements.js';

export default {
  strict: true,
  scan: [{ dir: new URL('app', import.meta.url), package: 'com.example' }],
  plugins: [persistence({ dataSource: { url: 'sqlite:data/quickstart.db', dbCreate: 'update' } })],
  enhance: [interceptSecureServices, addStringHelpers],
  environments: {
    test: { enhance: [addDebugSave], settings: { dataSource: { url: 'sqlite::memory:' } } },
  },
} satisfies AppConfig;

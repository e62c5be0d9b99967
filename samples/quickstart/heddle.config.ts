import type { AppConfig } from 'heddle';
import { persistence } from 'heddle/domain';
import { addStringHelpers, DebugSave, watchSecureCall } from './enhancements.js';

export default {
  strict: true,
  scan: [{ dir: new URL('app', import.meta.url), package: 'com.example' }],
  plugins: [persistence({ dataSource: { url: 'sqlite:data/quickstart.db', dbCreate: 'update' } })],
  pointcuts: { secure: ({ type }) => type.secureService === true },
  advice: [{ around: 'secure()', run: watchSecureCall }],
  enhance: [addStringHelpers],
  environments: {
    test: {
      introduce: [{ into: '@Domain *', mixin: DebugSave }],
      settings: { dataSource: { url: 'sqlite::memory:' } },
    },
  },
} satisfies AppConfig;

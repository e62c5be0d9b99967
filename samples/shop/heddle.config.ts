// A small shop to try the command on: npx heddle check --config samples/shop/heddle.config.ts
import type { App, AppConfig } from 'heddle';
import { debugSave } from './debug-save.js';
import { Shopper } from './app/security/shopper.js';

function addDebugSave(app: App) {
  for (const type of app.domainClasses) app.metaClass(type).method('debugSave', debugSave);
}

export default {
  strict: true,
  scan: [new URL('./app', import.meta.url)],
  beans: {
    shopper: { scope: 'request', supplied: true, type: Shopper },
    prices: { value: new Map([['tea', 4]]) },
  },
  enhance: [addDebugSave],
} satisfies AppConfig;

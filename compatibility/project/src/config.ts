import type { AppConfig } from 'heddle';
import { persistence } from 'heddle/domain';
import { TaxService } from './app/billing/tax-service.js';
import { scanned } from './scan.js';

declare module 'heddle' {
  interface Beans {
    taxService: TaxService;
  }
}

export default {
  scan: [{ ...scanned, package: 'shop' }],
  plugins: [persistence({ dataSource: { url: 'sqlite::memory:', dbCreate: 'update' } })],
  // Loads the readers of settings, and the JSON parser.
  settings: { rates: [0] },
  settingsFrom: [() => ({ rates: '[7, 19] // per cent' })],
  // Takes effect only if the scan finds the very class that is imported here.
  enhance: [(app) => void app.metaClass(TaxService).method('add', (net: number) => net * 2)],
} satisfies AppConfig;

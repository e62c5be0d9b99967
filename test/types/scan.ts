import type { AppConfig } from 'heddle';

declare const globbed: Record<string, () => Promise<unknown>>;

export const scans: AppConfig['scan'] = [
  { modules: globbed, package: 'com.shop' },
  { modules: { 'tax.js': { rate: 1 } } },
  // @ts-expect-error a folder or modules, not both
  { modules: globbed, dir: 'app' },
  // @ts-expect-error the paths are needed, for the packages
  { modules: 'app' },
];

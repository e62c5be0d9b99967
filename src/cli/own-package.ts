import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The folder of the Heddle that is running. All of its code runs from dist/bundle. */
export const OWN_PACKAGE = fileURLToPath(new URL('../..', import.meta.url));

interface Manifest {
  readonly version: string;
  readonly files: readonly string[];
  readonly scripts?: object;
  readonly engines: object;
  readonly devDependencies: Readonly<Record<string, string>>;
}

export function ownManifest(): Manifest {
  return JSON.parse(readFileSync(join(OWN_PACKAGE, 'package.json'), 'utf8')) as Manifest;
}

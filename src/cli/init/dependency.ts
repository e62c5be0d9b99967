// How a new project gets the very Heddle that wrote it: by git commit if it came from one, and else as a tarball
// inside the project. A path to this copy would not do, since npx's cache and other people's machines lack it.
import { execSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { HeddleError } from '../../index.js';
import { messageOf } from '../mistakes.js';
import { OWN_PACKAGE, ownManifest } from '../own-package.js';

export const TARBALL = `vendor/heddle-${ownManifest().version}.tgz`;

/** npm notes in node_modules where each package came from. */
export function gitUrlOfThisCopy(): string | undefined {
  try {
    const { packages } = JSON.parse(readFileSync(join(OWN_PACKAGE, '../.package-lock.json'), 'utf8'));
    const { resolved } = packages[`node_modules/${basename(OWN_PACKAGE)}`] as { resolved: string };
    return /^git[+:]/.test(resolved) ? resolved : undefined;
  } catch {
    return undefined;
  }
}

export function packThisCopy(): Buffer {
  const folder = mkdtempSync(join(tmpdir(), 'heddle-'));
  try {
    // Without its scripts, or npm would build it again, and an installed copy has no build tools.
    const { scripts: _scripts, ...manifest } = ownManifest();
    writeFileSync(join(folder, 'package.json'), JSON.stringify(manifest, undefined, 2));
    for (const path of [...manifest.files, 'README.md', 'LICENSE']) {
      cpSync(join(OWN_PACKAGE, path), join(folder, path), { recursive: true });
    }
    execSync('npm pack --loglevel=error --dry-run=false --pack-destination=.', { cwd: folder, stdio: 'pipe' });
    return readFileSync(join(folder, basename(TARBALL)));
  } catch (cause) {
    throw new HeddleError('CANNOT_PACK', 'This copy of Heddle could not be packed for the new project.', {
      details: [messageOf(cause)],
      hint: '"heddle init" runs "npm pack", so npm must be on the PATH.',
    });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

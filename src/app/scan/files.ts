import { readdirSync, realpathSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, join, sep } from 'node:path';

export interface SourceFile {
  readonly path: string;
  /** The folders between the scanned one and the file. */
  readonly folders: readonly string[];
}

const MODULE = /\.[cm]?[jt]s$/;
const NOT_APP_CODE = /\.(d|test|spec)\.[cm]?[jt]s$/;
const SKIPPED_FOLDERS = new Set(['node_modules', 'test', 'tests', '__tests__', '__mocks__']);

/** The modules in and below `dir`, by name within each folder. A file reached by two links counts once. */
export function sourceFiles(dir: string): SourceFile[] {
  const files: SourceFile[] = [];
  // The main script is waiting for this scan, so importing it would wait for ever.
  const seen = new Set([mainScript()]);
  const links: SourceFile[] = [];

  // Only a link needs its real path looked up: all else lies in a folder whose path is real already.
  const follow = (path: string, folders: readonly string[], name?: string): void => {
    const real = realPath(path);
    if (real !== undefined) visit(real, statSync(real).isDirectory(), folders, name);
  };

  const visit = (path: string, isFolder: boolean, folders: readonly string[], name?: string): void => {
    if (seen.has(path)) return;
    seen.add(path);
    if (!isFolder) {
      if (MODULE.test(name ?? path)) files.push({ path, folders });
      return;
    }
    const below = name === undefined ? folders : [...folders, name];
    const entries = readdirSync(path, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
    const names = new Set(entries.map((entry) => entry.name));
    const prefix = join(path, sep);
    for (const entry of entries) {
      if (isSkipped(entry.name) || hasBetterTwin(entry.name, names)) continue;
      // Links come last, so that a file's package is that of the place where it really lies.
      if (entry.isSymbolicLink()) links.push({ path: prefix + entry.name, folders: below });
      else visit(prefix + entry.name, entry.isDirectory(), below, entry.name);
    }
  };

  follow(dir, []);
  for (const { path, folders } of links) follow(path, folders, basename(path));
  return files;
}

/** Whether a file or folder of this name holds no code of the app's. */
export function isSkipped(name: string): boolean {
  return name.startsWith('.') || SKIPPED_FOLDERS.has(name) || NOT_APP_CODE.test(name);
}

/** Where the compiler writes beside its sources, only one of `x.ts` and `x.js` is loaded: the one that imports find. */
function hasBetterTwin(name: string, names: ReadonlySet<string>): boolean {
  const isSource = name.endsWith('ts');
  if (!MODULE.test(name) || !names.has(name.slice(0, -2) + (isSource ? 'js' : 'ts'))) return false;
  const underTsx = /\btsx\b/.test([...process.execArgv, process.env.NODE_OPTIONS].join(' '));
  return isSource !== underTsx;
}

/** `node .` and `node main` leave it to Node to find the file. */
function mainScript(): string | undefined {
  const [, given = ''] = process.argv;
  try {
    return realPath(createRequire(import.meta.url).resolve(given));
  } catch {
    return undefined;
  }
}

function realPath(path: string): string | undefined {
  try {
    return path === '' ? undefined : realpathSync(path);
  } catch {
    // A broken or circular link.
    return undefined;
  }
}

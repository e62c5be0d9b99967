import { readdirSync, realpathSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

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

  const visit = (path: string, folders: readonly string[], name: string | undefined): void => {
    const real = realPath(path);
    if (real === undefined || seen.has(real)) return;
    seen.add(real);
    if (!statSync(real).isDirectory()) {
      if (MODULE.test(path)) files.push({ path: real, folders });
      return;
    }
    const below = name === undefined ? folders : [...folders, name];
    const entries = readdirSync(real, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
    const names = new Set(entries.map((entry) => entry.name));
    for (const entry of entries) {
      if (isSkipped(entry.name) || hasBetterTwin(entry.name, names)) continue;
      // Links come last, so that a file's package is that of the place where it really lies.
      if (entry.isSymbolicLink()) links.push({ path: join(real, entry.name), folders: [...below, entry.name] });
      else visit(join(real, entry.name), below, entry.name);
    }
  };

  visit(dir, [], undefined);
  for (const { path, folders } of links) visit(path, folders.slice(0, -1), folders.at(-1));
  return files;
}

/** Whether a file or folder of this name holds no code of the app's. */
export function isSkipped(name: string): boolean {
  return name.startsWith('.') || SKIPPED_FOLDERS.has(name) || NOT_APP_CODE.test(name);
}

/** Where the compiler writes beside its sources, only one of `x.ts` and `x.js` is loaded: the one that imports find. */
function hasBetterTwin(name: string, names: ReadonlySet<string>): boolean {
  const underTsx = /\btsx\b/.test([...process.execArgv, process.env.NODE_OPTIONS].join(' '));
  const [worse, better] = underTsx ? ['js', 'ts'] : ['ts', 'js'];
  return MODULE.test(name) && name.endsWith(worse) && names.has(name.slice(0, -2) + better);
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

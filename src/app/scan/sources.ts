// From an entry of `scan` to the modules that it stands for.
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { HeddleError } from '../../errors/heddle-error.js';
import { invalid, unknownOptions } from '../../errors/options.js';
import { isPackageName } from '../../meta/metadata/packages.js';
import { declaredKinds } from '../../meta/metadata/stereotypes.js';
import { isClass, isClassSyntax, isObject } from '../../meta/reflect/classes.js';
import { isInstance, isPlainObject } from '../../support/values.js';
import { notAFolder } from './errors.js';
import { isSkipped, sourceFiles } from './files.js';
import { loaderFor } from './loader.js';

export interface ScannedModule {
  /** An absolute path, or a key of `modules`. */
  readonly file: string;
  /** Nothing for a key of `modules`, which does not say which file it is. */
  readonly url?: string;
  /** The package that pointcuts see. */
  readonly package: string;
  readonly load: () => unknown;
}

export interface Source {
  /** Nothing for `modules`. */
  readonly dir: string | undefined;
  readonly modules: readonly ScannedModule[];
}

/** Gives nothing if the entry has a fault that leaves nothing to scan. */
export function sourceOf(entry: unknown, where: string, faults: HeddleError[]): Source | undefined {
  const written = isPlainObject(entry) ? entry : { dir: entry };
  const { package: base = '' } = written;
  faults.push(...unknownOptions(written, ['dir', 'modules', 'package'], where));
  try {
    if (!isPackageName(base)) throw invalid(`"package" in ${where}`, 'a dotted name', base);
    if (written.modules === undefined) return folderSource(folderOf(written.dir, entry, where), base);
    if (written.dir !== undefined) throw invalid(where, 'given "dir" or "modules", not both', entry);
    return mapSource(written.modules, base, where);
  } catch (fault) {
    if (!(fault instanceof HeddleError)) throw fault;
    faults.push(fault);
    return undefined;
  }
}

function folderSource(dir: string, base: string): Source {
  const load = loaderFor(dir);
  const modules = sourceFiles(dir).map(({ path, folders }) => {
    const url = pathToFileURL(path).href;
    return { file: path, url, package: packageOf(base, folders), load: () => load(path, url) };
  });
  return { dir, modules };
}

/** Skips what the scan of a folder would skip, and goes in the same order. */
function mapSource(map: unknown, base: string, where: string): Source {
  if (!isPlainObject(map)) throw invalid(`"modules" in ${where}`, 'an object from paths to modules or loaders', map);
  const found = Object.entries(map).flatMap(([file, value]) => {
    const names = file.split(/[\\/]/).filter((name) => !['', '.', '..'].includes(name));
    if (names.some(isSkipped)) return [];
    if (!isObject(value)) throw invalid(`"${file}" in ${where}`, 'a module, or a function that imports one', value);
    const load = isLoader(value) ? value : () => value;
    // No name holds this character, and it sorts before all that one does.
    return { file, package: packageOf(base, names.slice(0, -1)), load, order: names.join('\0') };
  });
  return { dir: undefined, modules: found.sort((a, b) => (a.order < b.order ? -1 : 1)) };
}

/** A class stands for its module where `import.meta.glob` was asked for one export. */
function isLoader(value: object): value is () => unknown {
  return typeof value === 'function' && !isClassSyntax(value) && !(isClass(value) && declaredKinds(value).length > 0);
}

/** macOS may store an accent apart from its letter, where a pointcut has the two as one. */
function packageOf(base: string, folders: readonly string[]): string {
  return [base, ...folders.map((name) => name.normalize())].filter(Boolean).join('.');
}

function folderOf(dir: unknown, entry: unknown, where: string): string {
  const isUrl = isInstance(dir, URL) ? dir.protocol === 'file:' : typeof dir === 'string' && dir.startsWith('file:');
  if (!isUrl && (typeof dir !== 'string' || dir === '')) {
    throw invalid(where, 'a path, a file URL or { dir, package }, or else { modules, package }', entry);
  }
  const path = isUrl ? pathOf(dir as string | URL) : resolve(dir as string);
  if (path !== undefined && isFolder(path)) return path;
  throw notAFolder(path ?? String(dir as string | URL), where);
}

function pathOf(url: string | URL): string | undefined {
  try {
    return resolve(fileURLToPath(url));
  } catch {
    return undefined;
  }
}

function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}

import { statSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { strayAdvice } from '../../aop/weaver.js';
import { TimedOut, withTimeout, type Timeouts } from '../../container/scope/lifetime.js';
import { describeThrown } from '../../errors/describe.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { invalid, unknownOptions } from '../../errors/options.js';
import { declaredKinds } from '../../meta/metadata/stereotypes.js';
import { declaredIn, whileScanning } from '../../meta/metadata/declaring-files.js';
import { isPackageName, type Packages } from '../../meta/metadata/packages.js';
import { isClass, lineage, nameOf, type Class } from '../../meta/reflect/classes.js';
import type { Entry } from '../config/read.js';
import { sourceFiles } from './files.js';
import { isPlainObject } from '../config/settings.js';

/** Where a class was found. */
export interface Export {
  readonly file: string;
  readonly name: string;
}

/** One app's scans. */
export class Scanner {
  /** Whether some classes may be missing because a folder or file could not be read. */
  incomplete = false;
  /** Every class that a scanned file exports, decorated or not. */
  readonly exports = new Map<Class, Export>();
  readonly #files = new Set<string>();

  constructor(
    private readonly packages: Packages,
    private readonly timeouts: Timeouts,
    private readonly faults: HeddleError[],
  ) {}

  /** Imports the entry's files, and gives the decorated classes that they export. */
  async scan({ value, origin }: Entry): Promise<Entry[]> {
    const faultsBefore = this.faults.length;
    const folder = this.#folderOf(value, origin.where);
    const found = new Set<Class>();
    for (const { path, folders } of folder ? sourceFiles(folder.dir) : []) {
      for (const [name, type] of await this.#classesIn(path)) {
        const known = this.exports.get(type);
        if (!known || likelihood(path, type) > likelihood(known.file, type)) {
          this.exports.set(type, { file: path, name });
          this.packages.assign(type, packageOf(folder!.package, folders));
        }
        if (declaredKinds(type).length > 0) found.add(type);
      }
    }
    if (this.faults.length > faultsBefore) this.incomplete = true;
    else if (found.size === 0) this.faults.push(emptyFolder(folder!.dir, origin.where));
    return [...found].map((type) => ({ value: type, origin: { ...origin, where: this.exports.get(type)!.file } }));
  }

  /** Faults for what the scanned files declare and the app would miss in silence. */
  checkNoneMissed(registered: () => Iterable<Class>): void {
    if (this.#files.size === 0 || this.incomplete) return;
    const inUse = new Set([...registered()].flatMap(lineage));
    const names = new Set([...inUse, ...[...this.exports.keys()].flatMap(lineage)].map(nameOf));
    for (const file of this.#files) {
      for (const [name, decorator] of declarationsOf(file) ?? []) {
        if (names.has(name)) continue;
        this.faults.push(
          new HeddleError('NOT_EXPORTED', `${name} has ${decorator}, but its file does not export it.`, {
            details: [`File: ${file}`],
            hint: 'A scan sees only exports: write "export" before it.',
          }),
        );
      }
    }
    for (const type of this.exports.keys()) {
      const fault = inUse.has(type) ? undefined : strayAdvice(type);
      if (fault) this.faults.push(fault);
    }
  }

  #folderOf(entry: unknown, where: string): { dir: string; package: string } | undefined {
    const written = isPlainObject(entry) ? entry : { dir: entry };
    const { dir, package: base = '' } = written;
    this.faults.push(...unknownOptions(written, ['dir', 'package'], where));
    if (!isPackageName(base)) return void this.faults.push(invalid(`"package" in ${where}`, 'a dotted name', base));
    const isUrl = dir instanceof URL ? dir.protocol === 'file:' : typeof dir === 'string' && dir.startsWith('file:');
    if (!isUrl && (typeof dir !== 'string' || dir === '')) {
      return void this.faults.push(invalid(where, 'a path, a file URL or { dir, package }', entry));
    }
    const path = isUrl ? pathOf(dir as string | URL) : resolve(dir as string);
    if (path !== undefined && isFolder(path)) return { dir: path, package: base };
    const shown = path ?? String(dir as string | URL);
    this.faults.push(new HeddleError('SCAN_FAILED', `${where} is not a folder: ${shown}`, { hint: folderHint(shown) }));
    return undefined;
  }

  async #classesIn(file: string): Promise<[string, Class][]> {
    this.#files.add(file);
    try {
      const describe = () => ({ step: `The import of ${file}`, path: [] });
      const load = async (): Promise<Record<string, unknown>> => ({ ...(await import(pathToFileURL(file).href)) });
      const exported = await whileScanning(() => withTimeout(load(), this.timeouts, 'start', describe));
      const all = [...Object.entries(exported), ...commonJsExports(exported.default)];
      return all.filter((entry): entry is [string, Class] => isClass(entry[1]));
    } catch (cause) {
      this.faults.push(importFailed(file, cause));
      return [];
    }
  }
}

/** Node finds only some of a CommonJS module's names. A getter runs only where a compiler wrote it for an export. */
function commonJsExports(exports: unknown): [string, unknown][] {
  if (!isPlainObject(exports)) return [];
  const descriptors = Object.getOwnPropertyDescriptors(exports);
  if (descriptors.__esModule?.value) return Object.entries(exports);
  return Object.entries(descriptors).map(([name, { value }]) => [name, value]);
}

/** macOS may store an accent apart from its letter, where a pointcut has the two as one. */
function packageOf(base: string, folders: readonly string[]): string {
  return [base, ...folders.map((name) => name.normalize())].filter(Boolean).join('.');
}

function pathOf(url: string | URL): string | undefined {
  try {
    return resolve(fileURLToPath(url));
  } catch {
    return undefined;
  }
}

function folderHint(path: string): string {
  if (path.includes('*') || /\.[cm]?[jt]s$/.test(path))
    return 'Name a folder, not a file or a pattern: all that lies below it is scanned.';
  if (/%[\dA-F]{2}/.test(path)) return 'Pass the URL itself, since its pathname is encoded.';
  return "A relative path starts at the working directory; new URL('./services', import.meta.url) starts at the module.";
}

function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}

function declarationsOf(file: string): ReadonlyMap<string, string> | undefined {
  return declaredIn(pathToFileURL(file).href) ?? declaredIn(file);
}

/** How likely it is that `file` defines the class and does not just export it again. */
function likelihood(file: string, type: Class): number {
  if (declarationsOf(file)?.has(nameOf(type))) return 3;
  const stem = basename(file)
    .replace(/\.\w+$/, '')
    .replace(/[-_.]/g, '')
    .toLowerCase();
  return stem === nameOf(type).toLowerCase() ? 2 : stem === 'index' ? 0 : 1;
}

function emptyFolder(dir: string, where: string): HeddleError {
  return new HeddleError('SCAN_FAILED', `${where} exports no decorated class: ${dir}`, {
    hint: 'A scan registers exported classes that have @Service, @Component, @Controller, @Aspect or @Domain.',
  });
}

function importFailed(file: string, cause: unknown): HeddleError {
  const hint =
    cause instanceof TimedOut
      ? 'If it imports the module that awaits createApp, each waits for the other: move one out of the scanned folder.'
      : (cause as { code?: unknown } | undefined)?.code === 'ERR_UNKNOWN_FILE_EXTENSION'
        ? 'Scan the compiled folder, or run Node with --import=tsx.'
        : cause instanceof SyntaxError && cause.message.includes('Invalid or unexpected token')
          ? 'If it has decorators, compile it with a target no later than es2024: Node cannot parse them.'
          : undefined;
  const what = cause instanceof HeddleError ? cause.message : describeThrown(cause);
  return new HeddleError('SCAN_FAILED', `${file} could not be imported.`, { details: [what], hint, cause });
}

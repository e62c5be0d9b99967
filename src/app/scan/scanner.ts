import { basename } from 'node:path';
import { strayAdvice } from '../../aop/advice/decorators.js';
import { withTimeout, type Timeouts } from '../../container/scope/lifetime.js';
import { describeValue } from '../../errors/describe.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { about } from '../../errors/subjects.js';
import { declaredKinds } from '../../meta/metadata/stereotypes.js';
import { declaredIn, whileScanning } from '../../meta/metadata/declaring-files.js';
import type { Packages } from '../../meta/metadata/packages.js';
import { isClass, isObject, lineage, nameOf, type Class } from '../../meta/reflect/classes.js';
import { isPlainObject } from '../../support/values.js';
import type { Entry } from '../config/read.js';
import { importFailed, nothingFound } from './errors.js';
import { sourceOf, type ScannedModule } from './sources.js';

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
  /** By file. */
  readonly #modules = new Map<string, ScannedModule>();

  constructor(
    private readonly packages: Packages,
    private readonly timeouts: Timeouts,
    private readonly faults: HeddleError[],
  ) {}

  /** Imports the entry's files, and gives the decorated classes that they export. */
  async scan({ value, origin }: Entry): Promise<Entry[]> {
    const faultsBefore = this.faults.length;
    const source = sourceOf(value, origin.where, this.faults);
    const found = new Set<Class>();
    for (const scanned of source?.modules ?? []) {
      const { file } = scanned;
      this.#modules.set(file, scanned);
      for (const [name, type] of await this.#classesIn(scanned)) {
        const known = this.exports.get(type);
        if (!known || likelihood(scanned, type) > likelihood(this.#modules.get(known.file)!, type)) {
          this.exports.set(type, { file, name });
          this.packages.assign(type, scanned.package);
        }
        if (declaredKinds(type).length > 0) found.add(type);
      }
    }
    if (this.faults.length > faultsBefore) this.incomplete = true;
    else if (found.size === 0) this.faults.push(nothingFound(source!.dir, origin.where));
    return [...found].map((type) => ({ value: type, origin: { ...origin, where: this.exports.get(type)!.file } }));
  }

  /** Faults for what the scanned files declare and the app would miss in silence. */
  checkNoneMissed(registered: () => Iterable<Class>): void {
    if (this.exports.size === 0 || this.incomplete) return;
    const inUse = new Set([...registered()].flatMap(lineage));
    const names = new Set([...inUse, ...[...this.exports.keys()].flatMap(lineage)].map(nameOf));
    for (const [file, scanned] of this.#modules) {
      for (const [name, decorator] of declarationsOf(scanned) ?? []) {
        if (names.has(name)) continue;
        this.faults.push(
          about(
            new HeddleError('NOT_EXPORTED', `${name} has ${decorator}, but its file does not export it.`, {
              details: [`File: ${file}`],
              hint: 'A scan sees only exports: write "export" before it.',
            }),
            { file, className: name },
          ),
        );
      }
    }
    for (const type of this.exports.keys()) {
      const fault = inUse.has(type) ? undefined : strayAdvice(type);
      if (fault) this.faults.push(fault);
    }
  }

  async #classesIn({ file, load }: ScannedModule): Promise<[string, Class][]> {
    try {
      const describe = () => ({ step: `The import of ${file}`, path: [] });
      const loadExports = async (): Promise<Record<string, unknown>> => {
        const loaded = await load();
        if (!isObject(loaded)) throw new TypeError(`Its loader gave ${describeValue(loaded)}, and not the module.`);
        return isClass(loaded) ? { default: loaded } : { ...loaded };
      };
      const exported = await whileScanning(() => withTimeout(loadExports(), this.timeouts, 'start', describe));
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

function declarationsOf({ file, url }: ScannedModule): ReadonlyMap<string, string> | undefined {
  return url === undefined ? undefined : (declaredIn(url) ?? declaredIn(file));
}

/** How likely it is that the module defines the class and does not just export it again. */
function likelihood(scanned: ScannedModule, type: Class): number {
  if (declarationsOf(scanned)?.has(nameOf(type))) return 3;
  const stem = basename(scanned.file)
    .replace(/\.\w+$/, '')
    .replace(/[-_.]/g, '')
    .toLowerCase();
  return stem === nameOf(type).toLowerCase() ? 2 : stem === 'index' ? 0 : 1;
}

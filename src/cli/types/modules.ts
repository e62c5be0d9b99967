// Which module exports a class or function.
import { readFileSync } from 'node:fs';
import { createRequire, findSourceMap } from 'node:module';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { parseTsconfig } from 'get-tsconfig';
import { isFile } from '../files.js';
import { OWN_PACKAGE } from '../own-package.js';
import { Engine } from '../places/engine.js';
import { installed, nearest, type Project } from '../project.js';

export interface Export {
  /** A package's name with its subpath, or else the absolute path of the source file. */
  readonly module: string;
  readonly name: string;
  /** The source that defines it, if that can be read. */
  readonly source: string;
}

const IN_PACKAGE = /^(.*[\\/]node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+)[\\/]/;
const TYPESCRIPT = /\.[cm]?tsx?$/;

/** The modules that the app has loaded. No other is ever imported, since that would run it. */
export class Modules {
  readonly #engine = new Engine();
  /** For each file, its URL if it is an ES module. */
  readonly #loaded = new Map<string, string>();

  constructor(private readonly project: Project) {
    for (const { file, url, isModule } of this.#engine.scripts.values())
      if (isModule || !this.#loaded.has(file)) this.#loaded.set(file, isModule ? url : '');
  }

  async exportOf(value: object): Promise<Export | undefined> {
    const file = this.#definingFile(value);
    if (file === undefined) return undefined;
    const root = packageOf(file);
    const source = root ? file : sourceOf(file, this.project);
    for (const [module, entry] of root ? this.#entriesOf(root) : [[source, file] as const]) {
      const names = Object.entries(await this.#exportsOf(entry)).flatMap(([name, each]) =>
        each === value ? name : [],
      );
      const name = names.find((each) => each !== 'default' && each !== 'module.exports') ?? names[0];
      if (name !== undefined) return { module, name, source: readFileSync(declarationsOf(source), 'utf8') };
    }
    return undefined;
  }

  isOwnTypeScript(value: object): boolean {
    const file = this.#definingFile(value);
    return (
      file !== undefined &&
      !packageOf(file) &&
      TYPESCRIPT.test(sourceOf(file, this.project)) &&
      !this.isBuiltElsewhere(value)
    );
  }

  /** Whether it runs from the build of another package in the workspace, whose source is at hand too. */
  isBuiltElsewhere(value: object): boolean {
    const file = this.#definingFile(value);
    if (file === undefined || packageOf(file)) return false;
    const [source, config] = [sourceOf(file, this.project), sourceOf(this.project.configFile, this.project)];
    return source !== file && nearest('package.json', source) !== nearest('package.json', config);
  }

  close(): void {
    this.#engine.close();
  }

  #definingFile(value: object): string | undefined {
    return this.#engine.locate(value)?.script.file;
  }

  async #exportsOf(file: string): Promise<object> {
    const url = this.#loaded.get(file);
    if (url) return import(url);
    const exported: unknown = createRequire(file).cache[file]?.exports;
    return typeof exported === 'function' ? Object.assign({ default: exported }, exported) : Object(exported);
  }

  /** Specifier → file, for the entry points of a package that the project can import. */
  #entriesOf(root: string): (readonly [string, string])[] {
    const manifest = join(root, 'package.json');
    const { name = '', exports = {} } = isFile(manifest) ? JSON.parse(readFileSync(manifest, 'utf8')) : {};
    const { configFile } = this.project;
    const folders = createRequire(configFile).resolve.paths(name) ?? [];
    if (root !== OWN_PACKAGE && !folders.some((folder) => isFile(join(folder, name, 'package.json')))) return [];
    const subpaths = Object.entries(Object(exports)).filter(([key]) => key.startsWith('.') && !key.includes('*'));
    return (subpaths.length > 0 ? subpaths : [['.', exports] as const]).flatMap(([subpath, entry]) => {
      const specifier = name + subpath.slice(1);
      const targets = targetsOf(entry);
      const files = [...targets.map((target) => resolve(root, target)), installed(specifier, configFile) ?? ''];
      return files.filter((file) => this.#loaded.has(file)).map((file) => [specifier, file] as const);
    });
  }
}

/** The file that the compiler reads in place of one that it wrote. */
export function sourceOf(file: string, project: Project): string {
  if (TYPESCRIPT.test(file)) return file;
  const [only, another] = (findSourceMap(file) ?? findSourceMap(pathToFileURL(file).href))?.payload.sources ?? [];
  const mapped = only && !another ? [only.startsWith('file:') ? fileURLToPath(only) : only] : [];
  const twins = [file, ...beforeCompiling(file, project)].map((path) => path.replace(/js$/, 'ts'));
  return [...mapped, ...twins].find(isFile) ?? file;
}

function packageOf(file: string): string | undefined {
  return file.startsWith(join(OWN_PACKAGE, 'dist', sep)) ? OWN_PACKAGE : IN_PACKAGE.exec(file)?.[1];
}

/** Every file that an entry of a package's `exports` can stand for. */
function targetsOf(entry: unknown): string[] {
  return typeof entry === 'string' ? [entry] : Object.values(Object(entry)).flatMap(targetsOf);
}

/** Where the source of a file in `outDir` may lie, for a build without source maps. */
function beforeCompiling(file: string, { tsconfigFile = nearest('tsconfig.json', file) }: Project): string[] {
  if (!tsconfigFile) return [];
  try {
    const { outDir, rootDir } = parseTsconfig(tsconfigFile).compilerOptions ?? {};
    const below = outDir && relative(resolve(dirname(tsconfigFile), outDir), file);
    if (!below || below.startsWith('..')) return [];
    return (rootDir ? [rootDir] : ['.', 'src']).map((folder) => resolve(dirname(tsconfigFile), folder, below));
  } catch {
    // `heddle check` reports it.
    return [];
  }
}

function declarationsOf(file: string): string {
  const beside = file.replace(/\.([cm]?)js$/, '.d.$1ts');
  return isFile(beside) ? beside : file;
}

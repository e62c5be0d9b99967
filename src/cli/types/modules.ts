// Which module exports a class or function. The engine knows where each was defined, whatever loader brought it in.
import { readFileSync } from 'node:fs';
import { Session, type Debugger, type Runtime } from 'node:inspector';
import { createRequire, findSourceMap } from 'node:module';
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { parseTsconfig } from 'get-tsconfig';
import { isFile } from '../files.js';
import { OWN_PACKAGE } from '../own-package.js';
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
  /** It talks to this process's own engine, and opens no port. */
  readonly #session = new Session();
  /** By script id. */
  readonly #files = new Map<string, string>();
  readonly #loaded = new Map<string, string>();

  constructor(private readonly project: Project) {
    this.#session.connect();
    this.#session.on('Debugger.scriptParsed', ({ params }: { params: Debugger.ScriptParsedEventDataType }) => {
      const { scriptId, url, isModule } = params;
      const file = url.startsWith('file:') ? fileURLToPath(url) : url;
      if (!isAbsolute(file)) return;
      this.#files.set(scriptId, file);
      if (isModule || !this.#loaded.has(file)) this.#loaded.set(file, isModule ? url : '');
    });
    // Replays the event for every script so far.
    this.#ask('Debugger.enable');
    this.#ask('Debugger.disable');
  }

  async exportOf(value: object): Promise<Export | undefined> {
    const file = this.#definingFile(value);
    if (file === undefined) return undefined;
    const root = packageOf(file);
    const source = root ? file : this.sourceOf(file);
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
      file !== undefined && !packageOf(file) && TYPESCRIPT.test(this.sourceOf(file)) && !this.isBuiltElsewhere(value)
    );
  }

  /** Whether it runs from the build of another package in the workspace, whose source is at hand too. */
  isBuiltElsewhere(value: object): boolean {
    const file = this.#definingFile(value);
    if (file === undefined || packageOf(file) || this.sourceOf(file) === file) return false;
    return (
      nearest('package.json', this.sourceOf(file)) !== nearest('package.json', this.sourceOf(this.project.configFile))
    );
  }

  close(): void {
    this.#session.disconnect();
  }

  #definingFile(value: object): string | undefined {
    // The protocol reaches a value only through an expression.
    const key = '__heddleSought';
    Reflect.set(globalThis, key, value);
    const { result } = this.#ask<Runtime.EvaluateReturnType>('Runtime.evaluate', { expression: key });
    Reflect.deleteProperty(globalThis, key);
    const { internalProperties } = this.#ask<Runtime.GetPropertiesReturnType>('Runtime.getProperties', {
      objectId: result.objectId,
      ownProperties: true,
    });
    const location = internalProperties?.find(({ name }) => name === '[[FunctionLocation]]')?.value?.value;
    return location && this.#files.get((location as Debugger.Location).scriptId);
  }

  /** On its own thread a session answers before `post` returns. */
  #ask<Answer>(method: string, parameters?: object): Answer {
    let outcome: { error: Error | null; answer: unknown } | undefined;
    this.#session.post(method, parameters, (error, answer) => (outcome = { error, answer }));
    if (outcome?.error) throw outcome.error;
    return outcome?.answer as Answer;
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

  /** The file that the compiler reads in place of one that it wrote. */
  sourceOf(file: string): string {
    if (TYPESCRIPT.test(file)) return file;
    const [only, another] = (findSourceMap(file) ?? findSourceMap(pathToFileURL(file).href))?.payload.sources ?? [];
    const mapped = only && !another ? [only.startsWith('file:') ? fileURLToPath(only) : only] : [];
    const twins = [file, ...beforeCompiling(file, this.project)].map((path) => path.replace(/js$/, 'ts'));
    return [...mapped, ...twins].find(isFile) ?? file;
  }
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

// Loads a scanned file in the way that the app's own imports are loaded. Any other way would run the file a second
// time, and the app would then hold other classes than those that its code and its tests name.
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, extname, join, sep } from 'node:path';
import { HeddleError } from '../../errors/heddle-error.js';

export type Load = (file: string, url: string) => Promise<unknown>;

/** What Vitest leaves on the global object. It has no public way to load a file that also heeds `vi.mock`. */
interface VitestGlobals {
  readonly __vitest_worker__?: {
    readonly config?: { readonly experimental?: { readonly viteModuleRunner?: boolean } };
  };
  readonly __vitest_mocker__?: {
    /** Since version 4. */
    readonly moduleRunner?: { import(file: string): Promise<unknown> };
    /** In version 3. */
    readonly executor?: {
      resolveUrl(file: string): Promise<[id: string, path: string]>;
      dependencyRequest(id: string, path: string, importers: string[]): Promise<unknown>;
    };
  };
}

/** For the files of one folder. Under Jest, the build turns a refused `import()` into `require`. */
export function loaderFor(dir: string): Load {
  if (isUnderVitest()) return vitestLoader();
  const require = createRequire(join(dir, 'index.js'));
  const mustRequire = typeScriptIsRequired(dir, require);
  return async (file, url) => (mustRequire(file) ? { default: require(file) } : import(url));
}

export function isUnderVitest(): boolean {
  const { __vitest_worker__: worker } = globalThis as VitestGlobals;
  return worker !== undefined && worker.config?.experimental?.viteModuleRunner !== false;
}

function vitestLoader(): Load {
  const { moduleRunner, executor } = (globalThis as VitestGlobals).__vitest_mocker__ ?? {};
  if (moduleRunner?.import) return (file) => moduleRunner.import(file);
  if (executor?.dependencyRequest) {
    return async (file) => executor.dependencyRequest(...(await executor.resolveUrl(file)), []);
  }
  throw new HeddleError('SCAN_FAILED', 'A folder cannot be scanned under this version of Vitest.', {
    hint: "Let Vite list the files: scan: [{ modules: import.meta.glob('./**/*.ts', { base: './app' }) }]",
  });
}

/**
 * ts-node, tsx and their kin hook into `require`. A CommonJS package always goes through that hook. A package of
 * ES modules does when a tool such as mocha has required its files: tsx then compiles them to CommonJS.
 */
function typeScriptIsRequired(dir: string, require: NodeJS.Require): (file: string) => boolean {
  // Bun has that hook too, but gives `import` and `require` the same modules.
  if (!require.extensions['.ts'] || process.versions.bun) return () => false;
  const { root, isCommonJs } = packageAround(dir);
  const wasRequired = (file: string) =>
    file.startsWith(root + sep) && extname(file) === '.ts' && !file.includes(`${sep}node_modules${sep}`, root.length);
  const requiresAll = isCommonJs || Object.keys(require.cache).some(wasRequired);
  return (file) => extname(file) === '.cts' || (requiresAll && extname(file) === '.ts');
}

function packageAround(dir: string): { root: string; isCommonJs: boolean } {
  for (let root = dir; dirname(root) !== root; root = dirname(root)) {
    const manifest = join(root, 'package.json');
    if (!existsSync(manifest)) continue;
    const { type } = JSON.parse(readFileSync(manifest, 'utf8').trim()) as { type?: string };
    return { root, isCommonJs: type !== 'module' };
  }
  return { root: dir, isCommonJs: true };
}

// Finds the user's files, and imports the config.
import { existsSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { HeddleError, type AppConfig } from '../index.js';
import type { Options } from './arguments.js';
import { isFile } from './files.js';
import { OWN_PACKAGE } from './own-package.js';
import { messageOf, shown, WrongCall } from './mistakes.js';

const CONFIG_NAMES = ['js', 'mjs', 'ts', 'mts'].map((ending) => `heddle.config.${ending}`);
const OWN_INDEX = join(OWN_PACKAGE, 'dist/index.cjs');

export interface Project {
  readonly configFile: string;
  readonly tsconfigFile: string | undefined;
  /** With `--nest`, the file of the root module, which brings the config. `configFile` then need not exist. */
  readonly nestFile?: string;
}

export function findProject({ config, tsconfig, nest }: Options): Project {
  if (nest !== undefined && !isFile(nest)) {
    const hint = 'Give --nest the file of the root module, such as dist/app.module.js.';
    throw new WrongCall('CONFIG_NOT_FOUND', `${nest} is not a file.`, { hint });
  }
  const nestFile = nest === undefined ? undefined : realpathSync(nest);
  const configFile =
    nestFile && config === undefined ? resolve(CONFIG_NAMES[0]!) : realpathSync(findConfig(resolve(config ?? '.')));
  if (tsconfig !== undefined && !isFile(tsconfig)) {
    throw new WrongCall('CONFIG_NOT_FOUND', `${tsconfig} is not a file.`, { hint: 'Give --tsconfig a JSON file.' });
  }
  const tsconfigFile = tsconfig === undefined ? nearest('tsconfig.json', nestFile ?? configFile) : resolve(tsconfig);
  return { configFile, tsconfigFile, nestFile };
}

function findConfig(place: string): string {
  if (isFile(place)) return place;
  const found = CONFIG_NAMES.map((name) => join(place, name)).find(isFile);
  if (found) return found;
  const summary = existsSync(place)
    ? `There is no heddle.config.js, .mjs or .ts in ${place}.`
    : `${shown(place)} does not exist.`;
  const forNest = installed('@nestjs/core', resolve('package.json'))
    ? ' For a Nest app, add --nest dist/app.module.js.'
    : '';
  const hint = `Export what you pass to createApp() as the default of heddle.config.ts, or name its module with --config.${forNest}`;
  throw new WrongCall('CONFIG_NOT_FOUND', summary, { hint });
}

/** The file of that name beside `file` or above it, within its package. */
export function nearest(name: string, file: string): string | undefined {
  for (let folder = dirname(file); ; folder = dirname(folder)) {
    if (isFile(join(folder, name))) return join(folder, name);
    if (isFile(join(folder, 'package.json')) || dirname(folder) === folder) return undefined;
  }
}

/** The file that `specifier` names for the module `from`, if it is installed. */
export function installed(specifier: string, from: string): string | undefined {
  try {
    return createRequire(from).resolve(specifier);
  } catch {
    return undefined;
  }
}

export async function loadConfig(project: Project, env: string | undefined): Promise<AppConfig> {
  const configFile = project.nestFile ?? project.configFile;
  checkSameHeddle(configFile);
  // A config often reads it while it loads.
  if (env !== undefined) process.env.NODE_ENV = env;
  let exported: Record<string, unknown>;
  try {
    if (/\.[cm]?ts$/.test(configFile)) await startTsx({ ...project, configFile });
    exported = await import(pathToFileURL(configFile).href);
  } catch (cause) {
    throw cause instanceof WrongCall ? cause : notLoaded(configFile, cause);
  }
  // An ES module that was compiled to CommonJS has its exports one level down.
  if (isCompiledModule(exported.default)) exported = exported.default;
  const config = project.nestFile ? await loadNestConfig(configFile, exported) : exported.default;
  if (typeof config !== 'object' || config === null || Array.isArray(config) || 'then' in config || 'close' in config) {
    throw new HeddleError('CONFIG_FAILED', `The default export of ${shown(configFile)} is not a config.`, {
      hint: 'Export the object that you pass to createApp(), and call createApp() in another module.',
    });
  }
  return env === undefined ? config : { ...config, env };
}

async function loadNestConfig(file: string, exported: Record<string, unknown>): Promise<unknown> {
  const core = installed('@nestjs/core', file);
  if (!core) throw new WrongCall('CONFIG_NOT_FOUND', `@nestjs/core is not installed for ${shown(file)}.`);
  return (await import('./nest.js')).nestConfig(file, exported, core);
}

function isCompiledModule(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && '__esModule' in value;
}

/** Another copy may be another version, which would judge the app by other rules than those that it runs under. */
function checkSameHeddle(configFile: string): void {
  const theirs = installed('heddle', configFile);
  if (theirs === undefined || realpathSync(theirs) === realpathSync(OWN_INDEX)) return;
  throw new WrongCall('OTHER_HEDDLE', `${shown(configFile)} uses another copy of Heddle than this command does.`, {
    details: [`Its copy: ${theirs}`, `This copy: ${OWN_INDEX}`],
    hint: 'Run "npx heddle" in the folder of that project.',
  });
}

async function startTsx({ configFile, tsconfigFile, nestFile }: Project): Promise<void> {
  const tsx = installed('tsx', configFile);
  if (tsx === undefined) {
    throw new WrongCall('TSX_MISSING', `${shown(configFile)} is TypeScript, and tsx is not installed to load it.`, {
      hint:
        configFile === nestFile
          ? 'Give --nest the compiled file, such as dist/app.module.js.'
          : 'Run "npm install --save-dev tsx", or name the compiled config with --config.',
    });
  }
  if (tsconfigFile) process.env.TSX_TSCONFIG_PATH = tsconfigFile;
  const url = pathToFileURL(tsx).href;
  // As if Node had been started with it: that is how a scan knows to take `x.ts` over `x.js`.
  process.execArgv.push('--import', url);
  await import(url);
}

function notLoaded(configFile: string, cause: unknown): HeddleError {
  const hint = /Unknown file extension "\.[cm]?tsx?"/.test(messageOf(cause))
    ? 'Only a config that is TypeScript itself can import TypeScript: name it heddle.config.ts.'
    : cause instanceof SyntaxError && /Invalid or unexpected token/.test(cause.message)
      ? 'If there are decorators, compile them with a target no later than es2024: Node cannot parse them.'
      : undefined;
  return new HeddleError('CONFIG_FAILED', `${shown(configFile)} could not be loaded.`, {
    details: [messageOf(cause)],
    hint,
    cause,
  });
}

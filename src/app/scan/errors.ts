import { TimedOut } from '../../container/scope/lifetime.js';
import { describeThrown } from '../../errors/describe.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { isUnderVitest } from './loader.js';

export function notAFolder(path: string, where: string): HeddleError {
  return new HeddleError('SCAN_FAILED', `${where} is not a folder: ${path}`, { hint: folderHint(path) });
}

function folderHint(path: string): string {
  if (path.includes('*') || /\.[cm]?[jt]s$/.test(path))
    return 'Name a folder, not a file or a pattern: all that lies below it is scanned.';
  if (/%[\dA-F]{2}/.test(path)) return 'Pass the URL itself, since its pathname is encoded.';
  return (
    "A relative path starts at the working directory; new URL('./services', import.meta.url) starts at the module. " +
    "A bundle has no folders, so list its modules: { modules: { 'billing/tax.js': () => import('./billing/tax.js') } }."
  );
}

export function nothingFound(dir: string | undefined, where: string): HeddleError {
  const hint = 'A scan registers exported classes that have @Service, @Component, @Controller, @Aspect or @Domain.';
  if (dir !== undefined) return new HeddleError('SCAN_FAILED', `${where} exports no decorated class: ${dir}`, { hint });
  return new HeddleError('SCAN_FAILED', `The modules of ${where} export no decorated class.`, {
    details: ['Paths of tests, and paths through test, tests, __tests__, __mocks__ or node_modules, are skipped.'],
    hint,
  });
}

export function importFailed(file: string, cause: unknown): HeddleError {
  const what = cause instanceof HeddleError ? cause.message : describeThrown(cause);
  const hint = importHint(file, cause);
  return new HeddleError('SCAN_FAILED', `${file} could not be imported.`, { details: [what], hint, cause });
}

function importHint(file: string, cause: unknown): string | undefined {
  if (cause instanceof TimedOut) {
    return 'If it imports the module that awaits createApp, each waits for the other: move one out of the scanned folder.';
  }
  const useTsx = 'Scan the compiled folder, or run Node with --import=tsx.';
  // By name, since a test runner's errors may come from another realm.
  const { code, name, message } = Object(cause) as NodeJS.ErrnoException;
  if (code === 'ERR_UNKNOWN_FILE_EXTENSION' || code === 'ERR_UNSUPPORTED_TYPESCRIPT_SYNTAX') return useTsx;
  if (name !== 'SyntaxError' || !String(message).includes('Invalid or unexpected token')) return undefined;
  if (isUnderVitest()) {
    return 'If it has decorators, add "experimentalDecorators": true to the "compilerOptions" of tsconfig.json: Vite compiles no other kind.';
  }
  if (/\.[cm]?ts$/.test(file) && Reflect.get(process.features, 'typescript'))
    return `Node strips types, but cannot parse decorators. ${useTsx}`;
  return 'If it has decorators, compile it with a target no later than es2024, such as "target": "es2022" in tsconfig.json: Node cannot parse them.';
}

// The compiler options that break an app in silence, or with an error that does not name them.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseTsconfig } from 'get-tsconfig';
import { HeddleError } from '../index.js';
import { messageOf, shown } from './mistakes.js';
import { installed } from './project.js';

export function tsconfigWarnings(file: string, needsFields = true): HeddleError[] {
  let tsconfig;
  try {
    // The parser would find no options in it, and say nothing.
    if (readFileSync(file).includes(0)) throw new Error('It is not UTF-8.');
    tsconfig = parseTsconfig(file);
  } catch (cause) {
    const more = { details: [messageOf(cause)], hint: 'Mend it, or name another with --tsconfig.' };
    return [new HeddleError('TSCONFIG_UNREAD', `${shown(file)} could not be read, so it was not checked.`, more)];
  }
  // One that only lists other projects compiles nothing.
  if (tsconfig.files?.length === 0 && !tsconfig.include?.length) return [];

  const { useDefineForClassFields, experimentalDecorators, noEmit, emitDeclarationOnly } =
    tsconfig.compilerOptions ?? {};
  const emits = !noEmit && !emitDeclarationOnly;
  const written: unknown = tsconfig.compilerOptions?.target;
  const target =
    typeof written === 'string' ? written.toLowerCase() : emits && isBeforeVersion6(file) ? 'es5' : undefined;
  const isOld = target !== undefined && /^es(\d|201\d|202[01])$/.test(target);

  if (needsFields && !(useDefineForClassFields ?? !isOld)) {
    const why =
      isOld && useDefineForClassFields == null ? `the target is ${target}` : '"useDefineForClassFields" is false';
    return [
      new HeddleError('NO_CLASS_FIELDS', `${shown(file)} emits no class fields, since ${why}.`, {
        details: [
          'A field without an initial value does not exist at run time, so it is injected by name only if its class reads it.',
        ],
        hint: 'Set "useDefineForClassFields": true, or put @Inject on each such field.',
      }),
    ];
  }
  if (target !== 'esnext' || experimentalDecorators || !emits) return [];
  // The parser takes "module": "nodenext" to imply esnext, as TypeScript did before version 6.
  if (!isBeforeVersion6(file) && !setsTarget(file)) return [];
  return [
    new HeddleError(
      'DECORATORS_UNTRANSFORMED',
      `${shown(file)} leaves decorators as they are, since the target is esnext.`,
      {
        details: ['Node cannot parse them.'],
        hint: 'Set "target": "es2022", or "experimentalDecorators": true.',
      },
    ),
  ];
}

/** Since TypeScript 6 the default target is a recent year, which has neither trouble. */
function isBeforeVersion6(file: string): boolean {
  const manifest = installed('typescript/package.json', file);
  const { version = '' } = manifest ? (JSON.parse(readFileSync(manifest, 'utf8')) as { version?: string }) : {};
  return Number.parseInt(version) < 6;
}

/** Whether the file, or one that it extends, has a target. It is read beneath a "module" that implies none. */
function setsTarget(file: string): boolean {
  const folder = mkdtempSync(join(tmpdir(), 'heddle-'));
  try {
    const above = join(folder, 'tsconfig.json');
    writeFileSync(above, JSON.stringify({ extends: file, compilerOptions: { module: 'esnext' } }));
    return parseTsconfig(above).compilerOptions?.target !== undefined;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

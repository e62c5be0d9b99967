// Follows a script's source map to where a function is written.
import { readFileSync, statSync } from 'node:fs';
import { SourceMap, type SourceMapPayload, type SourceMapping } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { oncePer } from '../../support/lookups.js';
import { isFile } from '../files.js';
import { OWN_PACKAGE } from '../own-package.js';
import type { Engine, Script } from './engine.js';

/** As in source maps and V8: the line and the column count from 0. */
export interface Position {
  readonly file: string;
  readonly line: number;
  readonly column: number;
  /** The source was saved after the script, so only the file can be trusted. */
  readonly isStale?: boolean;
}

const OWN_CODE = join(OWN_PACKAGE, 'dist/');
const mapOf = oncePer(readMap);

/** In the source if there is a map and the source exists, else in the script. Nothing for Node's and Heddle's own code. */
export function positionOf(engine: Engine, fn: object): Position | undefined {
  const location = engine.locate(fn);
  if (!location || location.script.file.startsWith(OWN_CODE)) return undefined;
  const { script, line, column } = location;
  const { file } = script;
  const found = mapOf(script);
  const entry: Partial<SourceMapping> = found?.map.findEntry(line, column) ?? {};
  const source = found && entry.originalSource !== undefined && found.fileOf(entry.originalSource);
  if (!source) return { file, line, column };
  const isStale = isFile(file) && statSync(source).mtimeMs > statSync(file).mtimeMs;
  return { file: source, line: entry.originalLine!, column: entry.originalColumn!, isStale };
}

function readMap({ file: script, sourceMapURL }: Script) {
  if (!sourceMapURL) return undefined;
  try {
    const [, inline] = /^data:[^,]*;base64,(.*)/.exec(sourceMapURL) ?? [];
    const mapFile = inline === undefined ? existing(sourceMapURL, script)! : script;
    const text = inline === undefined ? readFileSync(mapFile, 'utf8') : Buffer.from(inline, 'base64').toString();
    const payload = JSON.parse(text.replace(/^\uFEFF/, '')) as SourceMapPayload;
    const root = payload.sourceRoot ? payload.sourceRoot.replace(/\/?$/, '/') : '';
    return { map: new SourceMap(payload), fileOf: (source: string) => existing(root + source, mapFile) };
  } catch {
    // A map that is gone or broken is as good as none.
    return undefined;
  }
}

/** Compilers differ in whether they write a URL or a path. */
function existing(reference: string, from: string): string | undefined {
  const asPath = resolve(dirname(from), reference);
  if (isFile(asPath)) return asPath;
  try {
    return [fileURLToPath(new URL(reference, pathToFileURL(from)))].find(isFile);
  } catch {
    return undefined;
  }
}

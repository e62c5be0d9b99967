// Asks V8 where a function was compiled from, and follows the script's source map.
import { readFileSync, statSync } from 'node:fs';
import type { Debugger, Runtime, Session } from 'node:inspector';
import { SourceMap, type SourceMapPayload, type SourceMapping } from 'node:module';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { oncePer } from '../../support/lookups.js';
import { isFile } from '../files.js';
import { OWN_PACKAGE } from '../own-package.js';

/** As in source maps and V8: the line and the column count from 0. */
export interface Position {
  readonly file: string;
  readonly line: number;
  readonly column: number;
  /** The source was saved after the script, so only the file can be trusted. */
  readonly isStale?: boolean;
}

type Script = Debugger.ScriptParsedEventDataType;

/** The inspector reaches an object only through an expression. */
const HANDOVER = 'heddle.located';
const OWN_CODE = join(OWN_PACKAGE, 'dist/');

export class Scripts {
  readonly #scripts = new Map<string, Script>();
  readonly #mapOf = oncePer(readMap);

  constructor(private readonly session: Session) {
    session.connect();
    session.on('Debugger.scriptParsed', ({ params }) => this.#scripts.set(params.scriptId, params));
    // It reports every script so far at once. Left on, it would stop at a `debugger` statement.
    this.#ask('Debugger.enable');
    this.#ask('Debugger.disable');
  }

  /** In the source if there is a map and the source exists, else in the script. Nothing for Node's and Heddle's own code. */
  positionOf(fn: object): Position | undefined {
    const location = this.#locationOf(fn);
    const script = location && this.#scripts.get(location.scriptId);
    const file = script && pathOf(script.url);
    if (!file || file.startsWith(OWN_CODE)) return undefined;
    const { lineNumber: line, columnNumber: column = 0 } = location;
    const found = this.#mapOf(script);
    const entry: Partial<SourceMapping> = found?.map.findEntry(line, column) ?? {};
    const source = found && entry.originalSource !== undefined && found.fileOf(entry.originalSource);
    if (!source) return { file, line, column };
    const isStale = isFile(file) && statSync(source).mtimeMs > statSync(file).mtimeMs;
    return { file: source, line: entry.originalLine!, column: entry.originalColumn!, isStale };
  }

  close(): void {
    this.session.disconnect();
  }

  #locationOf(fn: object): Debugger.Location | undefined {
    Reflect.set(globalThis, Symbol.for(HANDOVER), fn);
    const expression = `this[Symbol.for('${HANDOVER}')]`;
    const objectId = this.#ask<Runtime.EvaluateReturnType>('Runtime.evaluate', { expression })?.result.objectId;
    Reflect.deleteProperty(globalThis, Symbol.for(HANDOVER));
    const properties = this.#ask<Runtime.GetPropertiesReturnType>('Runtime.getProperties', {
      objectId,
      ownProperties: true,
    });
    return properties?.internalProperties?.find(({ name }) => name === '[[FunctionLocation]]')?.value?.value;
  }

  /** A session in the same thread answers before `post` returns. */
  #ask<Answer>(method: string, params: object = {}): Answer | undefined {
    let answer: object | undefined;
    this.session.post(method, params, (_, result) => (answer = result));
    return answer as Answer | undefined;
  }
}

function pathOf(url: string): string | undefined {
  return url.startsWith('file:') ? fileURLToPath(url) : isAbsolute(url) ? url : undefined;
}

function readMap({ url, sourceMapURL }: Script) {
  if (!sourceMapURL) return undefined;
  try {
    const script = pathOf(url)!;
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

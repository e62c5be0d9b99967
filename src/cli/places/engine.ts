// Asks V8 where a function was compiled from. It knows that whatever loader brought the function in.
import { Session, type Debugger, type Runtime } from 'node:inspector';
import { isAbsolute } from 'node:path';
import { fileURLToPath } from 'node:url';
import { oncePer } from '../../support/lookups.js';

export interface Script extends Debugger.ScriptParsedEventDataType {
  readonly file: string;
}

/** The inspector reaches an object only through an expression. */
const HANDOVER = 'heddle.located';

export class Engine {
  /** It talks to this process's own engine, and opens no port. */
  readonly #session = new Session();
  /** Those of files that had been loaded when this was made, by id. */
  readonly scripts = new Map<string, Script>();

  constructor() {
    this.#session.connect();
    this.#session.on('Debugger.scriptParsed', ({ params }) => {
      const file = params.url.startsWith('file:') ? fileURLToPath(params.url) : params.url;
      if (isAbsolute(file)) this.scripts.set(params.scriptId, { ...params, file });
    });
    // It reports every script so far at once. Left on, it would stop at a `debugger` statement.
    this.#ask('Debugger.enable');
    this.#ask('Debugger.disable');
  }

  /** The line and the column count from 0. Nothing for code that comes from no file. */
  readonly locate = oncePer((fn: object) => {
    Reflect.set(globalThis, Symbol.for(HANDOVER), fn);
    const expression = `this[Symbol.for('${HANDOVER}')]`;
    const objectId = this.#ask<Runtime.EvaluateReturnType>('Runtime.evaluate', { expression })?.result.objectId;
    Reflect.deleteProperty(globalThis, Symbol.for(HANDOVER));
    const found = this.#ask<Runtime.GetPropertiesReturnType>('Runtime.getProperties', {
      objectId,
      ownProperties: true,
    });
    const property = found?.internalProperties?.find(({ name }) => name === '[[FunctionLocation]]');
    const location: Debugger.Location | undefined = property?.value?.value;
    const script = location && this.scripts.get(location.scriptId);
    return script && { script, line: location.lineNumber, column: location.columnNumber ?? 0 };
  });

  close(): void {
    this.#session.disconnect();
  }

  /** A session in the same thread answers before `post` returns. */
  #ask<Answer>(method: string, params: object = {}): Answer | undefined {
    let answer: object | undefined;
    this.#session.post(method, params, (_, result) => (answer = result));
    return answer as Answer | undefined;
  }
}

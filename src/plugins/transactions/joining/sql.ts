// Finds the statements that control a transaction, by PostgreSQL's lexical rules. The server cannot be told to refuse a
// COMMIT, so that has to be known before it is sent.

export interface Modes {
  isolation?: string;
  readOnly?: boolean;
}

export type Control =
  | { readonly kind: 'begin' | 'set'; readonly modes: Modes }
  | { readonly kind: 'commit' | 'rollback' }
  | { readonly kind: 'savepoint' | 'release' | 'rollback to'; readonly name: string }
  /** It begins or ends a transaction in a way that no savepoint can stand for. */
  | { readonly kind: 'other' };

const OTHER: Control = { kind: 'other' };
const PLAIN = /^[ \n]*(?:select|insert|update|delete|with)[ \n]/i;
const FIRST_WORDS = new Set('abort begin commit end prepare release rollback savepoint set start'.split(' '));

/** What `sql` does to the transaction, if anything. `backslashes` says that they escape in every string. */
export function controlOf(sql: string, backslashes = false): Control | undefined {
  if (PLAIN.test(sql) && !mayBeScript(sql)) return undefined;
  let count = 0;
  let last: Control | undefined;
  let beginsOrEnds = false;
  for (const tokens of statementsOf(sql, backslashes)) {
    count++;
    last = classify(tokens);
    beginsOrEnds ||= last !== undefined && !('name' in last) && last.kind !== 'set';
  }
  if (count === 1) return last;
  return beginsOrEnds ? OTHER : undefined;
}

/** Whether `sql` would control the transaction only if `standard_conforming_strings` were off. */
export function dependsOnBackslashes(sql: string): boolean {
  return sql.includes('\\') && mayBeScript(sql) && controlOf(sql, true) !== undefined;
}

function mayBeScript(sql: string): boolean {
  const at = sql.indexOf(';');
  return at !== -1 && at < sql.length - 1;
}

function classify([first, ...rest]: readonly string[]): Control | undefined {
  if (first === 'prepare') return rest[0] === 'transaction' && rest[1] !== 'as' && rest[1] !== '(' ? OTHER : undefined;
  if (first === 'savepoint') return named('savepoint', rest);
  if (first === 'release') return named('release', afterSavepoint(rest));
  if (first === 'set') {
    const words = rest[0] === 'local' || rest[0] === 'session' ? rest.slice(1) : rest;
    const modes = words[0] === 'transaction' && modesOf(words.slice(1));
    return modes ? { kind: 'set', modes } : undefined;
  }
  if (!FIRST_WORDS.has(first!)) return undefined;
  const words = rest[0] === 'work' || rest[0] === 'transaction' ? rest.slice(1) : rest;
  if (first === 'begin' || first === 'start') {
    const modes = modesOf(words);
    return modes ? { kind: 'begin', modes } : OTHER;
  }
  if (first === 'rollback' && words[0] === 'to') return named('rollback to', afterSavepoint(words.slice(1)));
  if (words.length > 0 && words.join(' ') !== 'and no chain') return OTHER;
  return { kind: first === 'commit' || first === 'end' ? 'commit' : 'rollback' };
}

const afterSavepoint = (words: string[]) => (words.length > 1 && words[0] === 'savepoint' ? words.slice(1) : words);

function named(kind: 'savepoint' | 'release' | 'rollback to', words: readonly string[]): Control | undefined {
  return words.length === 1 ? { kind, name: words[0]!.replace(/^"/, '') } : undefined;
}

const MODE =
  /isolation level (serializable|repeatable read|read (?:un)?committed)|read (only|write)|(?:not )?deferrable|,/g;

function modesOf(words: readonly string[]): Modes | undefined {
  const modes: Modes = {};
  const unknown = words.join(' ').replace(MODE, (_, isolation?: string, access?: string) => {
    if (isolation) modes.isolation = isolation;
    if (access) modes.readOnly = access === 'only';
    return '';
  });
  return unknown.trim() === '' ? modes : undefined;
}

/** Gives the tokens of each statement: all of one that may be control, and otherwise the first few. */
function* statementsOf(sql: string, backslashes: boolean): Generator<string[]> {
  let tokens: string[] = [];
  let previous = '';
  let depth = 0;
  // The body of CREATE FUNCTION … BEGIN ATOMIC has statements of its own, and then END.
  let isInBody = false;
  for (const token of tokensOf(sql, backslashes)) {
    if (token === ';' && !isInBody) {
      if (tokens.length > 0) yield tokens;
      tokens = [];
    } else if (tokens.length < 4 || FIRST_WORDS.has(tokens[0]!)) tokens.push(token);
    if (token === '(') depth++;
    else if (token === ')') depth--;
    else if (isInBody) isInBody = token !== 'end' || previous !== ';';
    else if (token === 'atomic' && previous === 'begin' && depth === 0 && isRoutine(tokens)) {
      isInBody = true;
      previous = ';';
      continue;
    }
    previous = token;
  }
  if (tokens.length > 0) yield tokens;
}

const isRoutine = (tokens: string[]) => /^create (or replace )?(function|procedure)\b/.test(tokens.join(' '));

const SPACE = /[ \t\n\r\f\v]+|--[^\n\r]*/y;
const WORD = /[A-Za-z_\u0080-\uffff][\w$\u0080-\uffff]*/y;
const DOLLAR_QUOTE = /\$(?:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$/y;

function matchAt(pattern: RegExp, sql: string, at: number): string | undefined {
  pattern.lastIndex = at;
  return pattern.exec(sql)?.[0];
}

/** Gives words in lower case, a quoted name after a `"`, any string as `'`, and other characters one by one. */
function* tokensOf(sql: string, backslashes: boolean): Generator<string> {
  for (let at = 0; at < sql.length;) {
    const character = sql[at]!;
    let text: string | undefined;
    if ((text = matchAt(SPACE, sql, at))) at += text.length;
    else if (sql.startsWith('/*', at)) at = endOfComment(sql, at);
    else if (character === "'" || ((character === 'e' || character === 'E') && sql[at + 1] === "'")) {
      at = character === "'" ? endOfString(sql, at, backslashes) : endOfString(sql, at + 1, true);
      yield "'";
    } else if (character === '"') {
      const start = at;
      at = endOfQuoted(sql, at, false);
      yield sql.slice(start, at - 1);
    } else if ((text = matchAt(WORD, sql, at))) {
      at += text.length;
      yield text.toLowerCase();
    } else if ((text = matchAt(DOLLAR_QUOTE, sql, at))) {
      const end = sql.indexOf(text, at + text.length);
      at = end === -1 ? sql.length : end + text.length;
      yield "'";
    } else yield sql[at++]!;
  }
}

/** Comments nest. */
function endOfComment(sql: string, at: number): number {
  let depth = 0;
  do {
    const step = sql.startsWith('/*', at) ? 1 : sql.startsWith('*/', at) ? -1 : 0;
    depth += step;
    at += step === 0 ? 1 : 2;
  } while (depth > 0 && at < sql.length);
  return at;
}

/** A string goes on, under the same rules, in one that follows it on a later line. Two on one line are an error. */
function endOfString(sql: string, at: number, backslashes: boolean): number {
  while (sql[at] === "'") {
    at = endOfQuoted(sql, at, backslashes);
    for (let space; (space = matchAt(SPACE, sql, at));) at += space.length;
  }
  return at;
}

function endOfQuoted(sql: string, start: number, backslashes: boolean): number {
  const quote = sql[start];
  for (let at = start + 1; at < sql.length; at++) {
    if (backslashes && sql[at] === '\\') at++;
    else if (sql[at] === quote && sql[++at] !== quote) return at;
  }
  return sql.length;
}

// SQLite's REGEXP, with JavaScript's syntax. It runs in this process, where JavaScript's own engine can take years
// over `^(a+)+$`. So RE2 runs the patterns that it can read, in linear time, and the others get a time limit.
import { createContext, Script } from 'node:vm';
import { HeddleError } from '../../../index.js';

type Test = (text: string) => boolean;

/** Patterns may come from input, so the cache has a bound. */
const MOST_PATTERNS = 100;
/** For one statement, in milliseconds. */
const TIME_LIMIT = 250;
const SPACE = String.raw`\t-\r \x{a0}\x{1680}\x{2000}-\x{200a}\x{2028}\x{2029}\x{202f}\x{205f}\x{3000}\x{feff}`;
const ANYTHING = String.raw`\x{0}-\x{10ffff}`;
const TOKEN = /\\u[dD][89abAB]\w\w\\u[dD][c-fC-F]\w\w|\\u\{\w+\}|\\u\w{4}|\\[pP]\{[^}]*\}|\\.|\[\^?\]|./gsu;

const tests = new Map<string, Test>();

/** @throws {HeddleError} `INVALID_QUERY` if it is no regular expression. */
export function compilePattern(pattern: string): Test {
  let test = tests.get(pattern);
  if (test) return test;
  if (tests.size >= MOST_PATTERNS) tests.clear();
  let native: RegExp;
  try {
    native = new RegExp(pattern, 'su');
  } catch (error) {
    // The engine's message quotes the pattern, which may hold a hidden field's value. Only the reason at its end is kept.
    const cause = new SyntaxError((error as Error).message.split(': ').at(-1));
    throw new HeddleError('INVALID_QUERY', 'The pattern of Rlike is not a regular expression.', { cause });
  }
  // JavaScript's engine is the faster, and cannot backtrack where the pattern leaves it no choice.
  const hasChoices = /[*+{|]|(?<!\()\?/.test(pattern.replace(/\\[pPu]\{[^}]*\}|\\./gsu, 'x'));
  test = hasChoices ? (withRe2(pattern) ?? withTimeLimit(native)) : (text) => native.test(text);
  tests.set(pattern, test);
  return test;
}

function withRe2(pattern: string): Test | undefined {
  const { RE2JS } = require('re2js') as typeof import('re2js');
  try {
    const translated = toRe2Syntax(pattern);
    const compiled = translated === undefined ? undefined : RE2JS.compile(translated, RE2JS.DOTALL);
    return compiled && ((text) => compiled.test(text));
  } catch {
    // It has no look-around, and few of Unicode's properties.
    return undefined;
  }
}

/** Rewrites what the two syntaxes read differently. Nothing, if RE2 has no way to say it. */
function toRe2Syntax(pattern: string): string | undefined {
  let inClass = false;
  let result = '';
  for (let [token] of pattern.matchAll(TOKEN)) {
    if (/^\\[1-9kc]/.test(token) || (inClass && (token === '\\S' || /^\[\^?\]$/.test(token)))) return undefined;
    if (token.startsWith('\\u')) {
      const units = token.match(/[\da-f]+/gi)!.map((digits) => parseInt(digits, 16));
      token = `\\x{${String.fromCodePoint(...units)
        .codePointAt(0)!
        .toString(16)}}`;
    } else if (token === '\\s') token = inClass ? SPACE : `[${SPACE}]`;
    else if (token === '\\S') token = `[^${SPACE}]`;
    else if (token === '\\b' && inClass) token = '\\x08';
    else if (token === '[^]') token = `[${ANYTHING}]`;
    else if (token === '[]') token = `[^${ANYTHING}]`;
    else if (token === '[' && inClass) token = '\\[';
    else if (token === '[' || token === ']') inClass = token === '[';
    result += token;
  }
  return result;
}

/** The time that slow rows have taken. SQLite runs a statement synchronously, so a microtask comes after its last row. */
let spent = 0;
let runner: { readonly script: Script; readonly context: { run?: () => boolean } } | undefined;

function withTimeLimit(native: RegExp): Test {
  return (text) => {
    const { script, context } = (runner ??= { script: new Script('run()'), context: createContext() });
    context.run = () => {
      const start = performance.now();
      const found = native.test(text);
      const elapsed = performance.now() - start;
      if (elapsed > 1 && spent === 0) queueMicrotask(() => (spent = 0));
      if (elapsed > 1) spent += elapsed;
      return found;
    };
    try {
      if (spent < TIME_LIMIT) return script.runInContext(context, { timeout: TIME_LIMIT });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
    }
    throw new HeddleError('INVALID_QUERY', `The pattern of Rlike has taken more than ${TIME_LIMIT} ms.`, {
      hint: 'Without look-around and back-references, a pattern runs in linear time and has no limit.',
    });
  };
}

// JSON as people write it for settings: comments and trailing commas are allowed.
// The grammar is checked here because the messages of `JSON.parse` quote the text, which may hold a secret.
import { unreadable } from './errors.js';
import { lineAt } from './text-file.js';

export const DEEPEST_NESTING = 64;

const BLANK = /\s+|\/\/.*|\/\*[^]*?\*\//y;
const TOKEN =
  /"[^"\\\n]*(?:\\.[^"\\\n]*)*"|[[\]{}:,]|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?(?![\w.])|(?:true|false|null)\b/y;

/** What is likely wrong, by how the text goes on where no token fits. */
const CAUSES: readonly (readonly [RegExp, string])[] = [
  [/^$/, 'the text ends too early'],
  [/^"/, 'a string is not closed'],
  [/^```/, 'a Markdown code fence surrounds the JSON'],
  [/^-?(NaN|Infinity|undefined)/, 'JSON has no NaN, Infinity or undefined'],
  [/^['`‘’“”„]/, 'JSON takes straight double quotes only'],
  [/^#/, 'a comment starts with // and not with #'],
  [/^\/\*/, 'a comment is not closed'],
  [/^[-+.\d]/, 'a number is not written as JSON writes it'],
  [/^/, 'a key or a text has no double quotes'],
];

/** @param source Where the text is from, for messages. */
export function parseJson(text: string, source: string): unknown {
  return new JsonReader(text, source).document();
}

class JsonReader {
  #offset = 0;

  constructor(
    private readonly text: string,
    private readonly source: string,
  ) {}

  document(): unknown {
    this.#skipBlanks();
    if (this.#offset === this.text.length) this.#fail('it is empty; write {} for no settings');
    const value = this.#value(this.#next(), 0);
    this.#skipBlanks();
    if (this.#offset < this.text.length) this.#fail('more text follows the end of the JSON');
    return value;
  }

  #value(token: string, depth: number): unknown {
    if (token !== '{' && token !== '[') return this.#scalar(token);
    if (depth === DEEPEST_NESTING) this.#fail(`it nests deeper than ${DEEPEST_NESTING} levels`);
    const end = token === '{' ? '}' : ']';
    const members = new Map<string | number, unknown>();
    for (let next = this.#next(); next !== end;) {
      const key = token === '{' ? this.#key(next, members) : members.size;
      members.set(key, this.#value(token === '{' ? this.#next() : next, depth + 1));
      next = this.#next();
      if (next === ',') next = this.#next();
      else if (next !== end) this.#fail(`a comma or ${end} is missing`);
    }
    // `fromEntries` defines its keys, so `__proto__` is one like any other.
    return token === '{' ? Object.fromEntries(members) : [...members.values()];
  }

  #key(token: string, members: ReadonlyMap<unknown, unknown>): string {
    if (!token.startsWith('"')) this.#fail('a key in double quotes is missing');
    const key = this.#scalar(token) as string;
    if (this.#next() !== ':') this.#fail('a colon is missing');
    if (members.has(key)) this.#fail(`the key ${token} stands twice in one object`);
    return key;
  }

  #scalar(token: string): unknown {
    if (/^[\]}:,]/.test(token)) this.#fail('a value is missing');
    let value: unknown;
    try {
      value = JSON.parse(token);
    } catch {
      this.#fail('a string holds a tab or a lone backslash; write \\t or \\\\');
    }
    const isInexact = /^-?\d+$/.test(token) ? !Number.isSafeInteger(value) : Math.abs(value as number) === Infinity;
    if (typeof value === 'number' && isInexact) this.#fail('a number is too large to be exact; put it in quotes');
    return value;
  }

  #next(): string {
    this.#skipBlanks();
    const token = this.#take(TOKEN);
    const rest = this.text.slice(this.#offset, this.#offset + 10);
    return token ?? this.#fail(CAUSES.find(([start]) => start.test(rest))![1]);
  }

  #skipBlanks(): void {
    while (this.#take(BLANK));
  }

  #take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#offset;
    const [found] = pattern.exec(this.text) ?? [];
    this.#offset += found?.length ?? 0;
    return found;
  }

  #fail(problem: string): never {
    throw unreadable(this.source, `in line ${lineAt(this.text, this.#offset)}, ${problem}`);
  }
}

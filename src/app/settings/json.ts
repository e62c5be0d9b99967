// JSON as people write it for settings: comments and trailing commas are allowed.
// jsonc-parser's errors are a code and an offset. Those of `JSON.parse` quote the text, which may hold a secret.
import { printParseErrorCode, visit } from 'jsonc-parser';
import { unreadable } from './errors.js';
import { lineAt } from './text-file.js';

export const DEEPEST_NESTING = 64;

/** Such as the no-break space in text that was copied from a web page. The parser does not take these for white space. */
const ODD_SPACES = /[^\S\t\n\r ]/g;

const BAD_NUMBER = 'a number is not written as JSON writes it';
const BAD_STRING = 'a string holds a tab or a lone backslash; write \\t or \\\\';

/** What is wrong, by the parser's code. `CAUSES` has the words for the other codes. */
const PROBLEMS: Partial<Record<ReturnType<typeof printParseErrorCode>, string>> = {
  PropertyNameExpected: 'a key in double quotes is missing',
  ColonExpected: 'a colon is missing',
  ValueExpected: 'a value is missing',
  InvalidCharacter: BAD_STRING,
  InvalidEscapeCharacter: BAD_STRING,
  InvalidUnicode: BAD_STRING,
};

/** What is likely wrong, by how the text goes on where no token fits. */
const CAUSES: readonly (readonly [RegExp, string])[] = [
  [/^"/, 'a string is not closed'],
  [/^```/, 'a Markdown code fence surrounds the JSON'],
  [/^-?(NaN|Infinity|undefined)/, 'JSON has no NaN, Infinity or undefined'],
  [/^['`‘’“”„]/, 'JSON takes straight double quotes only'],
  [/^#/, 'a comment starts with // and not with #'],
  [/^\/\*/, 'a comment is not closed'],
  [/^[-+.\d]/, BAD_NUMBER],
  [/^/, 'a key or a text has no double quotes'],
];

/** An object or a list whose end has not come yet. */
interface Open {
  readonly end: '}' | ']';
  readonly members: Map<string | number, unknown>;
  /** In an object: the key whose value comes next. */
  key?: string;
}

/** @param source Where the text is from, for messages. */
export function parseJson(text: string, source: string): unknown {
  return new JsonReader(text, source).document();
}

/** Builds the value from the parser's events, since its own `parse` allows repeated keys, any depth and inexact numbers. */
class JsonReader {
  readonly #open: Open[] = [];
  #document: unknown;

  constructor(
    private readonly text: string,
    private readonly source: string,
  ) {}

  document(): unknown {
    visit(
      this.text.replace(ODD_SPACES, ' '),
      {
        onObjectBegin: (offset) => this.#begin('}', offset),
        onArrayBegin: (offset) => this.#begin(']', offset),
        onObjectProperty: (_, offset, length) => this.#key(offset, length),
        onLiteralValue: (_, offset, length) => this.#add(this.#literal(offset, length)),
        // `fromEntries` defines its keys, so `__proto__` is one like any other.
        onObjectEnd: () => this.#add(Object.fromEntries(this.#open.pop()!.members)),
        onArrayEnd: () => this.#add([...this.#open.pop()!.members.values()]),
        onError: (code, offset) => this.#fail(offset, this.#problem(printParseErrorCode(code), offset)),
      },
      { allowTrailingComma: true },
    );
    return this.#document;
  }

  #begin(end: Open['end'], offset: number): void {
    if (this.#open.length === DEEPEST_NESTING) this.#fail(offset, `it nests deeper than ${DEEPEST_NESTING} levels`);
    this.#open.push({ end, members: new Map() });
  }

  #key(offset: number, length: number): void {
    const object = this.#open.at(-1)!;
    object.key = this.#literal(offset, length) as string;
    if (object.members.has(object.key))
      this.#fail(offset, `the key ${JSON.stringify(object.key)} stands twice in one object`);
  }

  #add(value: unknown): void {
    const parent = this.#open.at(-1);
    if (parent) parent.members.set(parent.key ?? parent.members.size, value);
    else this.#document = value;
  }

  /** Read from the text as it was written, where a string still has its odd spaces. */
  #literal(offset: number, length: number): unknown {
    const token = this.text.slice(offset, offset + length);
    let value: unknown;
    try {
      value = JSON.parse(token);
    } catch {
      this.#fail(offset, BAD_STRING);
    }
    if (typeof value !== 'number') return value;
    // The parser would read `007` or `80px` as a number and something else.
    if (/[\w.]/.test(this.text.charAt(offset + length))) this.#fail(offset, BAD_NUMBER);
    const isExact = /^-?\d+$/.test(token) ? Number.isSafeInteger : Number.isFinite;
    return isExact(value) ? value : this.#fail(offset, 'a number is too large to be exact; put it in quotes');
  }

  #problem(code: keyof typeof PROBLEMS, offset: number): string {
    const rest = this.text.slice(offset, offset + 10);
    const hasBegun = this.#open.length > 0 || this.#document !== undefined;
    if (rest === '') return hasBegun ? 'the text ends too early' : 'it is empty; write {} for no settings';
    if (this.#document !== undefined) return 'more text follows the end of the JSON';
    if (code === 'CommaExpected') return `a comma or ${this.#open.at(-1)!.end} is missing`;
    return PROBLEMS[code] ?? CAUSES.find(([start]) => start.test(rest))![1];
  }

  #fail(offset: number, problem: string): never {
    throw unreadable(this.source, `in line ${lineAt(this.text, offset)}, ${problem}`);
  }
}

// The characters of a pointcut: words, names and the errors that point at them.
import { HeddleError, type HeddleErrorDetails } from '../../errors/heddle-error.js';
import { GAP, type DottedPattern, type Gap, type Glob, type Span } from './tree.js';
import { lazyPattern } from '../../support/lazy-pattern.js';

const MOST_CHARACTERS = 65_536;
const DEEPEST_NESTING = 100;
const CHARACTERS_SHOWN = 60;

const SPACE = /\s*/y;
const WORD = lazyPattern(String.raw`[\p{ID_Continue}\p{Join_Control}$*-]+`, 'uy');
/** Bean names are free text, and inversify's ids often hold dots, colons and slashes. */
const BEAN_WORD = /[^\s()"'!&|,]+/y;
// oxlint-disable-next-line no-control-regex -- JSON forbids them in a string
const QUOTED = /"(?:[^"\\\u0000-\u001f]|\\["\\/bfnrt]|\\u[\da-fA-F]{4})*"/y;

type Help = Pick<HeddleErrorDetails, 'hint' | 'suggestions'>;

/** The line of the text that `span` starts on, and carets beneath the span. */
export function excerpt({ source, start, end }: Span): string[] {
  const before = source.slice(0, start).split('\n').at(-1)!;
  const after = source.slice(start).split('\n', 1)[0]!;
  const left = before.length > CHARACTERS_SHOWN ? `…${before.slice(-CHARACTERS_SHOWN)}` : before;
  const right = after.length > CHARACTERS_SHOWN ? `${after.slice(0, CHARACTERS_SHOWN)}…` : after;
  const carets = '^'.repeat(Math.max(1, Math.min(end - start, right.length)));
  return [(left + right).replaceAll(/\s/g, ' '), ' '.repeat(left.length) + carets];
}

/** @param where Completes "Bad pointcut in …". */
export function syntaxError(where: string, span: Span, problem: string, help: Help = {}): HeddleError {
  return new HeddleError('POINTCUT_SYNTAX', `Bad pointcut in ${where}: ${problem}.`, {
    details: excerpt(span),
    ...help,
  });
}

/** A position in a pointcut's text. It always rests on a token, past any spaces. */
export class PointcutReader {
  #at = 0;
  #tokenEnd = 0;
  #depth = 0;

  constructor(
    readonly source: string,
    readonly where: string,
  ) {
    if (source.length > MOST_CHARACTERS) {
      this.fail(`it has ${source.length} characters, and the limit is ${MOST_CHARACTERS}`, {
        hint: 'Use wildcards, or split it between several pieces of advice.',
      });
    }
    this.#advance(0);
  }

  get at(): number {
    return this.#at;
  }

  get done(): boolean {
    return this.#at === this.source.length;
  }

  /** From `start` to the end of the last token taken. */
  since(start: number): Span {
    return { source: this.source, start, end: Math.max(start, this.#tokenEnd) };
  }

  rewind(to: number): void {
    this.#at = this.#tokenEnd = to;
  }

  sees(token: string): boolean {
    return this.source.startsWith(token, this.#at);
  }

  take(token: string): boolean {
    if (!this.sees(token)) return false;
    this.#advance(this.#at + token.length);
    return true;
  }

  expect(token: string, hint?: string): void {
    if (!this.take(token)) this.expected(`"${token}"`, hint);
  }

  /** The word that stands here, unless it is only the start of a dotted name. */
  get word(): string | undefined {
    const word = this.#read(WORD(), this.#at);
    return word && this.source[this.#at + word.length] !== '.' ? word : undefined;
  }

  takeWord(word: string): boolean {
    return this.word === word && this.take(word);
  }

  /** Names joined by `.` or `..`, with no space between them. */
  dotted(what: string): DottedPattern {
    const parts: (Glob | Gap)[] = [this.#glob(WORD(), what)];
    while (this.sees('.')) {
      if (this.sees('...')) this.fail('"..." means nothing', { hint: 'Write ".." for any number of packages.' });
      const gap = this.sees(GAP);
      if (gap) parts.push(GAP);
      this.#at += gap ? 2 : 1;
      parts.push(this.#glob(WORD(), 'a name or "*" right after the dot'));
    }
    this.#advance(this.#at);
    return parts;
  }

  beanName(): Glob {
    const glob = this.#glob(BEAN_WORD, "a bean's name");
    this.#advance(this.#at);
    return glob;
  }

  /** Runs `parse` one level deeper. */
  nested<T>(parse: () => T): T {
    if (++this.#depth > DEEPEST_NESTING) {
      this.fail(`it nests deeper than ${DEEPEST_NESTING} levels`, {
        hint: 'A chain of && or || needs no parentheses.',
      });
    }
    const result = parse();
    this.#depth--;
    return result;
  }

  expected(what: string, hint?: string): never {
    const token = this.#read(WORD(), this.#at) ?? this.source.slice(this.#at, this.#at + 1);
    const found = this.done ? 'the text ends' : `found ${JSON.stringify(token.slice(0, CHARACTERS_SHOWN))}`;
    return this.fail(`expected ${what}, but ${found}`, { hint });
  }

  fail(problem: string, help?: Help, span: Span = this.since(this.#at)): never {
    throw syntaxError(this.where, span, problem, help);
  }

  /** Bare and quoted pieces may adjoin: a star is a wildcard only outside quotes. */
  #glob(bare: RegExp, what: string): Glob {
    const start = this.#at;
    const pieces = [''];
    for (;;) {
      const quoted = this.sees('"');
      const text = this.#read(quoted ? QUOTED : bare, this.#at);
      if (text === undefined) {
        if (quoted) this.fail('this quoted name is not a complete JSON string');
        if (this.#at > start) return pieces;
        this.expected(what, this.sees("'") ? 'Quote a name with double quotes.' : undefined);
      }
      const [first, ...rest] = quoted ? [JSON.parse(text) as string] : text.split('*');
      pieces[pieces.length - 1] += first!;
      for (const piece of rest) pieces.push(piece);
      this.#at += text.length;
    }
  }

  #read(pattern: RegExp, at: number): string | undefined {
    pattern.lastIndex = at;
    return pattern.exec(this.source)?.[0];
  }

  #advance(to: number): void {
    this.#tokenEnd = to;
    this.#at = to + this.#read(SPACE, to)!.length;
  }
}

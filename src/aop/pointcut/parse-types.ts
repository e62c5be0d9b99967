// The grammar of type patterns, and the operators that they share with designators.
import type { Scanner } from './reader.js';
import { GAP, type AnnotationTest, type DottedPattern, type Logic, type TypePattern } from './tree.js';

export function takeNot(scanner: Scanner): boolean {
  return scanner.take('!') || scanner.takeWord('not');
}

/** `operand`s joined by `&&` and `||`, of which `&&` binds tighter. */
export function parseLogic<T>(scanner: Scanner, operand: () => T): T | Logic<T | Logic<T>> {
  const chain = <U>(is: 'and' | 'or', symbol: string, next: () => U): U | Logic<U> => {
    const start = scanner.at;
    const operands = [next()];
    while (scanner.take(symbol) || scanner.takeWord(is)) operands.push(next());
    return operands.length === 1 ? operands[0]! : { is, operands, span: scanner.since(start) };
  };
  return chain('or', '||', () => chain('and', '&&', operand));
}

export function parseTypePattern(scanner: Scanner): TypePattern {
  return parseLogic(scanner, () => parseTypeOperand(scanner));
}

export function parseParenthesisedType(scanner: Scanner): TypePattern {
  scanner.expect('(');
  const pattern = scanner.nested(() => parseTypePattern(scanner));
  scanner.expect(')');
  return pattern;
}

function parseTypeOperand(scanner: Scanner): TypePattern {
  const start = scanner.at;
  const tests = parseAnnotationTests(scanner);
  if (tests.length > 0) {
    const operands = tests.map(({ span, negated, annotation }): TypePattern => {
      const annotated = { is: 'annotated', span, annotation } as const;
      return negated ? { is: 'not', span, operand: annotated } : annotated;
    });
    operands.push(parseTypeOperand(scanner));
    return { is: 'and', operands, span: scanner.since(start) };
  }
  if (takeNot(scanner)) {
    return { is: 'not', operand: scanner.nested(() => parseTypeOperand(scanner)), span: scanner.since(start) };
  }
  if (scanner.sees('(')) return parseParenthesisedType(scanner);
  const name = withoutJavaLang(scanner.dotted('a type pattern'));
  return { is: 'name', name, subtypes: scanner.take('+'), span: scanner.since(start) };
}

/** Any number of `@A`, `!@A` and `@(pattern)`. */
export function parseAnnotationTests(scanner: Scanner): AnnotationTest[] {
  const tests: AnnotationTest[] = [];
  for (;;) {
    const start = scanner.at;
    const negated = takeNot(scanner);
    if (!scanner.take('@')) {
      if (negated) scanner.rewind(start);
      return tests;
    }
    const annotation = scanner.sees('(')
      ? parseParenthesisedType(scanner)
      : parseExactName(scanner, "an annotation's name", 'Put a pattern in parentheses: @(security.*).');
    tests.push({ negated, annotation, span: scanner.since(start) });
  }
}

/** @param hint What to write in place of wildcards. */
export function parseExactName(scanner: Scanner, what: string, hint: string): TypePattern & { is: 'name' } {
  const start = scanner.at;
  const name = withoutJavaLang(scanner.dotted(what));
  const span = scanner.since(start);
  if (!literalPath(name)) scanner.fail(`expected ${what}, without wildcards`, { hint }, span);
  return { is: 'name', name, subtypes: false, span };
}

/** The segments of a name without wildcards. */
export function literalPath(name: DottedPattern): string[] | undefined {
  return name.every((part) => part !== GAP && part.length === 1) ? name.map((part) => part[0]!) : undefined;
}

function withoutJavaLang(name: DottedPattern): DottedPattern {
  return name.length === 3 && literalPath(name)?.join('.').startsWith('java.lang.') ? name.slice(2) : name;
}

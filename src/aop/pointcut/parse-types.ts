// The grammar of type patterns, and the operators that they share with designators.
import type { PointcutReader } from './reader.js';
import { GAP, type AnnotationTest, type DottedPattern, type Logic, type TypePattern } from './tree.js';

export function takeNot(reader: PointcutReader): boolean {
  return reader.take('!') || reader.takeWord('not');
}

/** `operand`s joined by `&&` and `||`, of which `&&` binds tighter. */
export function parseLogic<T>(reader: PointcutReader, operand: () => T): T | Logic<T | Logic<T>> {
  const chain = <U>(is: 'and' | 'or', symbol: string, next: () => U): U | Logic<U> => {
    const start = reader.at;
    const operands = [next()];
    while (reader.take(symbol) || reader.takeWord(is)) operands.push(next());
    return operands.length === 1 ? operands[0]! : { is, operands, span: reader.since(start) };
  };
  return chain('or', '||', () => chain('and', '&&', operand));
}

export function parseTypePattern(reader: PointcutReader): TypePattern {
  return parseLogic(reader, () => parseTypeOperand(reader));
}

export function parseParenthesisedType(reader: PointcutReader): TypePattern {
  reader.expect('(');
  const pattern = reader.nested(() => parseTypePattern(reader));
  reader.expect(')');
  return pattern;
}

function parseTypeOperand(reader: PointcutReader): TypePattern {
  const start = reader.at;
  const tests = parseAnnotationTests(reader);
  if (tests.length > 0) {
    const operands = tests.map(({ span, negated, annotation }): TypePattern => {
      const annotated = { is: 'annotated', span, annotation } as const;
      return negated ? { is: 'not', span, operand: annotated } : annotated;
    });
    operands.push(parseTypeOperand(reader));
    return { is: 'and', operands, span: reader.since(start) };
  }
  if (takeNot(reader)) {
    return { is: 'not', operand: reader.nested(() => parseTypeOperand(reader)), span: reader.since(start) };
  }
  if (reader.sees('(')) return parseParenthesisedType(reader);
  const name = withoutJavaLang(reader.dotted('a type pattern'));
  return { is: 'name', name, subtypes: reader.take('+'), span: reader.since(start) };
}

/** Any number of `@A`, `!@A` and `@(pattern)`. */
export function parseAnnotationTests(reader: PointcutReader): AnnotationTest[] {
  const tests: AnnotationTest[] = [];
  for (;;) {
    const start = reader.at;
    const negated = takeNot(reader);
    if (!reader.take('@')) {
      if (negated) reader.rewind(start);
      return tests;
    }
    const annotation = reader.sees('(')
      ? parseParenthesisedType(reader)
      : parseExactName(reader, "an annotation's name", 'Put a pattern in parentheses: @(security.*).');
    tests.push({ negated, annotation, span: reader.since(start) });
  }
}

/** @param hint What to write in place of wildcards. */
export function parseExactName(reader: PointcutReader, what: string, hint: string): TypePattern & { is: 'name' } {
  const start = reader.at;
  const name = withoutJavaLang(reader.dotted(what));
  const span = reader.since(start);
  if (!literalPath(name)) reader.fail(`expected ${what}, without wildcards`, { hint }, span);
  return { is: 'name', name, subtypes: false, span };
}

/** The segments of a name without wildcards. */
export function literalPath(name: DottedPattern): string[] | undefined {
  return name.every((part) => part !== GAP && part.length === 1) ? name.map((part) => part[0]!) : undefined;
}

function withoutJavaLang(name: DottedPattern): DottedPattern {
  return name.length === 3 && literalPath(name)?.join('.').startsWith('java.lang.') ? name.slice(2) : name;
}

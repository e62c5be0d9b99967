// execution(annotations? modifiers? * type.? name(parameters))
import { parseAnnotationTests, parseParenthesisedType, takeNot } from './parse-types.js';
import type { Scanner } from './reader.js';
import { GAP, type Execution, type Glob, type ModifierTest, type TypePattern } from './tree.js';

const FORM = 'The form is execution(* Type.method(..)), and "Type." may be left out.';
const HIDDEN = 'Write "!public" for names that start with "_"; #private methods cannot be advised.';
const LEAVE_OUT = 'Leave it out: the modifiers are "public" and "async".';
const FOREIGN_MODIFIERS = new Map([
  ['private', HIDDEN],
  ['protected', HIDDEN],
  ['static', 'Advice applies to the methods of beans. Change a static method with metaClass(Type).static.wrap().'],
  ...['final', 'abstract', 'synchronized', 'native'].map((word) => [word, LEAVE_OUT] as const),
]);

/** What stands between the parentheses. */
export function parseExecution(scanner: Scanner): Omit<Execution, 'span'> {
  const annotations = parseAnnotationTests(scanner);
  const modifiers = parseModifiers(scanner);
  parseReturnType(scanner);
  const { type, name } = parseMethodName(scanner);
  const parameters = parseParameters(scanner);
  if (scanner.word === 'throws') {
    scanner.fail('JavaScript methods do not declare what they throw', {
      hint: 'Leave "throws" out, and test the error in afterThrowing advice.',
    });
  }
  return { is: 'execution', annotations, modifiers, type, name, parameters };
}

function parseModifiers(scanner: Scanner): ModifierTest[] {
  const modifiers: ModifierTest[] = [];
  for (;;) {
    const start = scanner.at;
    const negated = takeNot(scanner);
    const modifier = scanner.word ?? '';
    const hint = FOREIGN_MODIFIERS.get(modifier);
    if (hint) scanner.fail(`the modifier "${modifier}" cannot be matched`, { hint });
    if (modifier !== 'public' && modifier !== 'async') {
      if (negated) scanner.rewind(start);
      return modifiers;
    }
    scanner.take(modifier);
    modifiers.push({ negated, modifier, span: scanner.since(start) });
  }
}

function parseReturnType(scanner: Scanner): void {
  if (scanner.takeWord('*')) return;
  const start = scanner.at;
  if (scanner.sees('@')) scanner.fail('annotations come before modifiers', { hint: FORM });
  takeNot(scanner);
  if (scanner.sees('(')) parseParenthesisedType(scanner);
  else scanner.dotted('"*" for the return type');
  const span = scanner.since(start);
  if (scanner.sees('(') || scanner.sees(')')) {
    scanner.fail('expected "*" and a space before the method', { hint: FORM }, span);
  }
  const hint = 'Write "*". For methods that are declared async, write execution(async * …).';
  scanner.fail('return types are not known at run time', { hint }, span);
}

function parseMethodName(scanner: Scanner): Pick<Execution, 'type' | 'name'> {
  const start = scanner.at;
  if (scanner.sees('!') || scanner.sees('@')) {
    scanner.expected('a type or a method', 'Put a compound type pattern in parentheses: execution(* (!Type).*(..)).');
  }
  if (scanner.sees('(')) return afterType(scanner, parseParenthesisedType(scanner));
  const path = scanner.dotted("a method's name");
  if (scanner.take('+'))
    return afterType(scanner, { is: 'name', name: path, subtypes: true, span: scanner.since(start) });

  // The last segment is the method, so the type before it may end in "..".
  const whole = scanner.since(start);
  const written = /(?:"(?:[^"\\]|\\.)*"|[^".])+/g;
  const nameStart = start + [...scanner.source.slice(start, whole.end).matchAll(written)].at(-1)!.index;
  const name = { glob: path.at(-1) as Glob, span: { ...whole, start: nameStart } };
  if (path.length === 1) return { type: undefined, name };
  const span = { ...whole, end: path.at(-2) === GAP ? nameStart : nameStart - 1 };
  return { type: { is: 'name', name: path.slice(0, -1), subtypes: false, span }, name };
}

function afterType(scanner: Scanner, type: TypePattern): Pick<Execution, 'type' | 'name'> {
  scanner.expect('.', FORM);
  const start = scanner.at;
  const path = scanner.dotted("a method's name");
  const span = scanner.since(start);
  if (path.length > 1) scanner.fail("a method's name has no dots", { hint: FORM }, span);
  return { type, name: { glob: path[0] as Glob, span } };
}

function parseParameters(scanner: Scanner): Execution['parameters'] {
  const start = scanner.at;
  scanner.expect('(', 'Write (..) after the name for any parameters.');
  let least = 0;
  let open = false;
  if (!scanner.sees(')')) {
    do {
      if (scanner.take(GAP)) open = true;
      else if (scanner.takeWord('*')) least++;
      else refuseParameter(scanner);
    } while (scanner.take(','));
  }
  scanner.expect(')');
  return { least, most: open ? Infinity : least, span: scanner.since(start) };
}

function refuseParameter(scanner: Scanner): never {
  const start = scanner.at;
  if (!scanner.take('@') && !scanner.take('!')) scanner.dotted('"*" or ".."');
  const hint = 'Write "*" for one parameter or ".." for any, and test the values with "&& args(String, ..)".';
  return scanner.fail('parameter types are not known at run time', { hint }, scanner.since(start));
}

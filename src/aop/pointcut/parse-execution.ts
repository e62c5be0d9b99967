// execution(annotations? modifiers? * type.? name(parameters)), and get(…) and set(…), which have no parameters.
import { parseAnnotationTests, parseParenthesisedType, takeNot } from './parse-types.js';
import type { PointcutReader } from './reader.js';
import type { Access } from './facts.js';
import { GAP, type Execution, type Glob, type ModifierTest, type TypePattern } from './tree.js';

const FORM = 'The form is execution(* Type.method(..)), and "Type." may be left out.';
const HIDDEN = 'Write "!public" for names that start with "_"; #private methods cannot be advised.';
const LEAVE_OUT = 'Leave it out: the modifiers are "public", "static" and "async".';
const FOREIGN_MODIFIERS = new Map([
  ['private', HIDDEN],
  ['protected', HIDDEN],
  ...['final', 'abstract', 'synchronized', 'native'].map((word) => [word, LEAVE_OUT] as const),
]);

/** What stands between the parentheses. */
export function parseExecution(reader: PointcutReader): Omit<Execution, 'span'> {
  const annotations = parseAnnotationTests(reader);
  const modifiers = parseModifiers(reader);
  parseReturnType(reader);
  const { type, name } = parseMethodName(reader);
  const parameters = parseParameters(reader);
  if (reader.word === 'throws') {
    reader.fail('JavaScript methods do not declare what they throw', {
      hint: 'Leave "throws" out, and test the error in afterThrowing advice.',
    });
  }
  return {
    is: 'execution',
    access: undefined,
    isStatic: asksForStatic(modifiers),
    annotations,
    modifiers,
    type,
    name,
    parameters,
  };
}

/** What stands between the parentheses of `get` or `set`. */
export function parseAccess(reader: PointcutReader, access: Access): Omit<Execution, 'span'> {
  const hint = `The form is ${access}(* Type.property), and "Type." may be left out.`;
  const annotations = parseAnnotationTests(reader);
  const modifiers = parseModifiers(reader);
  const async = modifiers.find(({ modifier }) => modifier === 'async');
  if (async) reader.fail('an accessor is never async', { hint }, async.span);
  if (!reader.takeWord('*')) reader.expected('"*" for the type of the value', hint);
  const { type, name } = parseMethodName(reader);
  if (reader.sees('('))
    reader.fail('an accessor has no parameters', { hint: `${hint} For a method, write execution(…).` });
  const parameters = { least: 0, most: Infinity, span: name.span };
  return {
    is: 'execution',
    access,
    isStatic: asksForStatic(modifiers),
    annotations,
    modifiers,
    type,
    name,
    parameters,
  };
}

function asksForStatic(modifiers: readonly ModifierTest[]): boolean {
  return modifiers.some(({ modifier, negated }) => modifier === 'static' && !negated);
}

function parseModifiers(reader: PointcutReader): ModifierTest[] {
  const modifiers: ModifierTest[] = [];
  for (;;) {
    const start = reader.at;
    const negated = takeNot(reader);
    const modifier = reader.word ?? '';
    const hint = FOREIGN_MODIFIERS.get(modifier);
    if (hint) reader.fail(`the modifier "${modifier}" cannot be matched`, { hint });
    if (modifier !== 'public' && modifier !== 'async' && modifier !== 'static') {
      if (negated) reader.rewind(start);
      return modifiers;
    }
    reader.take(modifier);
    modifiers.push({ negated, modifier, span: reader.since(start) });
  }
}

function parseReturnType(reader: PointcutReader): void {
  if (reader.takeWord('*')) return;
  const start = reader.at;
  if (reader.sees('@')) reader.fail('annotations come before modifiers', { hint: FORM });
  takeNot(reader);
  if (reader.sees('(')) parseParenthesisedType(reader);
  else reader.dotted('"*" for the return type');
  const span = reader.since(start);
  if (reader.sees('(') || reader.sees(')')) {
    reader.fail('expected "*" and a space before the method', { hint: FORM }, span);
  }
  const hint = 'Write "*". For methods that are declared async, write execution(async * …).';
  reader.fail('return types are not known at run time', { hint }, span);
}

function parseMethodName(reader: PointcutReader): Pick<Execution, 'type' | 'name'> {
  const start = reader.at;
  if (reader.sees('!') || reader.sees('@')) {
    reader.expected('a type or a method', 'Put a compound type pattern in parentheses: execution(* (!Type).*(..)).');
  }
  if (reader.sees('(')) return afterType(reader, parseParenthesisedType(reader));
  const path = reader.dotted("a method's name");
  if (reader.take('+')) return afterType(reader, { is: 'name', name: path, subtypes: true, span: reader.since(start) });

  // The last segment is the method, so the type before it may end in "..".
  const whole = reader.since(start);
  const written = /(?:"(?:[^"\\]|\\.)*"|[^".])+/g;
  const nameStart = start + [...reader.source.slice(start, whole.end).matchAll(written)].at(-1)!.index;
  const name = { glob: path.at(-1) as Glob, span: { ...whole, start: nameStart } };
  if (path.length === 1) return { type: undefined, name };
  const span = { ...whole, end: path.at(-2) === GAP ? nameStart : nameStart - 1 };
  return { type: { is: 'name', name: path.slice(0, -1), subtypes: false, span }, name };
}

function afterType(reader: PointcutReader, type: TypePattern): Pick<Execution, 'type' | 'name'> {
  reader.expect('.', FORM);
  const start = reader.at;
  const path = reader.dotted("a method's name");
  const span = reader.since(start);
  if (path.length > 1) reader.fail("a method's name has no dots", { hint: FORM }, span);
  return { type, name: { glob: path[0] as Glob, span } };
}

function parseParameters(reader: PointcutReader): Execution['parameters'] {
  const start = reader.at;
  reader.expect('(', 'Write (..) after the name for any parameters.');
  let least = 0;
  let open = false;
  if (!reader.sees(')')) {
    do {
      if (reader.take(GAP)) open = true;
      else if (reader.takeWord('*')) least++;
      else refuseParameter(reader);
    } while (reader.take(','));
  }
  reader.expect(')');
  return { least, most: open ? Infinity : least, span: reader.since(start) };
}

function refuseParameter(reader: PointcutReader): never {
  const start = reader.at;
  if (!reader.take('@') && !reader.take('!')) reader.dotted('"*" or ".."');
  const hint = 'Write "*" for one parameter or ".." for any, and test the values with "&& args(String, ..)".';
  return reader.fail('parameter types are not known at run time', { hint }, reader.since(start));
}

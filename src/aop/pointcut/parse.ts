// The grammar of designators.
import { suggest } from '../../errors/suggest.js';
import { parseAccess, parseExecution } from './parse-execution.js';
import { literalPath, parseExactName, parseLogic, parseTypePattern, takeNot } from './parse-types.js';
import { PointcutReader } from './reader.js';
import { GAP, textOf, type Arguments, type Expression, type TypePattern } from './tree.js';
import { lazyPattern } from '../../support/lazy-pattern.js';

const CLASS_NAME = lazyPattern(String.raw`(?:^|\.)\p{Lu}`, 'u');
const VARIABLE_NAME = lazyPattern(String.raw`^\p{Ll}[^."]*$`, 'u');
type WithoutSpan<T> = T extends unknown ? Omit<T, 'span'> : never;

/** Each reads what stands between its designator's parentheses. */
const DESIGNATORS = new Map<string, (reader: PointcutReader) => WithoutSpan<Expression>>([
  ['execution', parseExecution],
  ['get', (reader) => parseAccess(reader, 'get')],
  ['set', (reader) => parseAccess(reader, 'set')],
  ['within', (reader) => ({ is: 'within', type: parseTypePattern(reader) })],
  ['target', parseTarget],
  ['this', parseTarget],
  ['args', (reader) => parseArguments(reader, parseArgumentType)],
  ['bean', (reader) => ({ is: 'bean', glob: reader.beanName() })],
  ['@annotation', (reader) => ({ is: 'annotation', annotation: parseAnnotationName(reader) })],
  ['@within', (reader) => ({ is: 'within', type: parseAnnotatedType(reader) })],
  ['@target', (reader) => ({ is: 'target', type: parseAnnotatedType(reader) })],
  ['@args', (reader) => parseArguments(reader, parseAnnotatedType)],
  ['cflow', (reader) => ({ is: 'cflow', operand: parseNested(reader) })],
  ['cflowbelow', (reader) => ({ is: 'cflowbelow', operand: parseNested(reader) })],
]);

const NO_CONSTRUCTORS = 'Construction cannot be advised. Use @PostConstruct, or a factory.';
const FOREIGN_DESIGNATORS = new Map([
  ['call', 'Write execution(…): it covers every call of the method, self-calls too.'],
  ['initialization', NO_CONSTRUCTORS],
  ['preinitialization', NO_CONSTRUCTORS],
  ['staticinitialization', NO_CONSTRUCTORS],
  ['handler', 'Use afterThrowing advice on execution(…).'],
  ['withincode', 'Write cflowbelow(execution(…)).'],
  ['@withincode', 'Write cflowbelow(@annotation(…)).'],
  ['@this', 'Write @target(…).'],
  ['adviceexecution', 'Aspects are never advised, so there is no need to leave them out.'],
  ['if', 'Put the test in the advice.'],
]);

export const DESIGNATOR_NAMES: readonly string[] = [...DESIGNATORS.keys()];

/** `get()` and `set()` are free as the names of pointcuts, since those designators always have a pattern. */
export function isReservedName(name: string): boolean {
  return DESIGNATORS.has(name) && name !== 'get' && name !== 'set';
}

/**
 * @param where Completes "Bad pointcut in …".
 * @throws {HeddleError} `POINTCUT_SYNTAX`, and nothing else.
 */
export function parsePointcut(source: string, where: string): Expression {
  const reader = new PointcutReader(source, where);
  const expression = parseExpression(reader);
  if (!reader.done) reader.expected('"&&", "||" or the end', 'The operators are &&, || and !, or and, or and not.');
  return expression;
}

function parseExpression(reader: PointcutReader): Expression {
  return parseLogic(reader, () => parseOperand(reader));
}

function parseNested(reader: PointcutReader): Expression {
  return reader.nested(() => parseExpression(reader));
}

function parseOperand(reader: PointcutReader): Expression {
  const start = reader.at;
  if (takeNot(reader)) {
    return { is: 'not', operand: reader.nested(() => parseOperand(reader)), span: reader.since(start) };
  }
  if (!reader.take('(')) return parseDesignator(reader);
  const expression = parseNested(reader);
  reader.expect(')');
  return expression;
}

function parseDesignator(reader: PointcutReader): Expression {
  const start = reader.at;
  const prefix = reader.take('@') ? '@' : '';
  const path = literalPath(reader.dotted('a designator such as execution(…)'));
  const nameSpan = reader.since(start);
  const name = prefix + (path?.join('.') ?? '');
  const parse = DESIGNATORS.get(name);
  if (parse) {
    reader.expect('(');
    if (!isReservedName(name) && reader.take(')')) return { is: 'reference', path: [name], span: reader.since(start) };
    const designator = parse(reader);
    reader.expect(')');
    return { ...designator, span: reader.since(start) };
  }
  const isCalled = reader.take('(');
  if (path && !prefix && isCalled && reader.take(')') && name !== 'adviceexecution' && name !== 'if') {
    return { is: 'reference', path, span: reader.since(start) };
  }
  const hint = FOREIGN_DESIGNATORS.get(name);
  if (hint) reader.fail(`${name}() is not supported`, { hint }, nameSpan);
  const help = {
    suggestions: suggest(name, DESIGNATOR_NAMES),
    hint:
      path && !prefix && !isCalled && name.length <= 60
        ? hintForBareName(path)
        : `The designators are ${DESIGNATOR_NAMES.join(', ')}; a named pointcut is written name(), with no arguments.`,
  };
  return reader.fail(`${JSON.stringify(textOf(nameSpan).slice(0, 60))} is no designator`, help, nameSpan);
}

/** A name alone is most likely meant for a bean, a class, or a method of either. */
function hintForBareName(path: readonly string[]): string {
  const [last, owner] = [path.at(-1)!, path.slice(0, -1).join('.')];
  const isType = (name: string) => CLASS_NAME().test(name);
  const name = path.join('.');
  let meant = isType(last) ? `within(${name}) for a class` : `bean(${name}) for a bean`;
  if (owner && !isType(last))
    meant = `${isType(owner) ? `execution(* ${name}(..))` : `bean(${owner}) && execution(* ${last}(..))`} for a method`;
  return `Write ${meant}, or ${name}() for a named pointcut.`;
}

function parseTarget(reader: PointcutReader): WithoutSpan<Expression> {
  const start = reader.at;
  if (!takeStar(reader)) return { is: 'target', type: parseInstanceType(reader) };
  return { is: 'target', type: { is: 'name', name: [['', '']], subtypes: false, span: reader.since(start) } };
}

function takeStar(reader: PointcutReader): boolean {
  if (!reader.takeWord('*')) return false;
  reader.take('+');
  return true;
}

function parseInstanceType(reader: PointcutReader): TypePattern {
  const type = parseExactName(reader, "a type's name", 'Join several with ||, or use within() for a pattern.');
  reader.take('+');
  return { ...type, subtypes: true };
}

function parseArgumentType(reader: PointcutReader): TypePattern | undefined {
  const type = parseInstanceType(reader);
  const text = textOf(type.span);
  // Such a name would be taken for a class, and miss every call in silence.
  if (VARIABLE_NAME().test(text)) {
    const hint =
      'Name a class, such as String, Number or Boolean. Arguments are not bound to names: read call.args. ' +
      'If a class does have this name, put it in double quotes.';
    reader.fail(`"${text.slice(0, 60)}" does not look like a class`, { hint }, type.span);
  }
  return text === 'Object' || text === 'java.lang.Object' ? undefined : type;
}

function parseAnnotationName(reader: PointcutReader): TypePattern {
  return parseExactName(reader, "an annotation's name", 'For a pattern, write execution(@(security.*) * *(..)).');
}

function parseAnnotatedType(reader: PointcutReader): TypePattern {
  const annotation = parseAnnotationName(reader);
  return { is: 'annotated', annotation, span: annotation.span };
}

function parseArguments(
  reader: PointcutReader,
  parseItem: (reader: PointcutReader) => TypePattern | undefined,
): WithoutSpan<Arguments> {
  const items: Arguments['items'][number][] = [];
  if (reader.sees(')')) return { is: 'args', items };
  do {
    if (reader.sees(GAP) && items.includes(GAP)) {
      reader.fail('".." may stand only once among arguments', { hint: 'Join several lists with ||.' });
    }
    items.push(reader.take(GAP) ? GAP : takeStar(reader) ? undefined : parseItem(reader));
  } while (reader.take(','));
  return { is: 'args', items };
}

// The grammar of designators.
import { suggest } from '../../errors/suggest.js';
import { parseExecution } from './parse-execution.js';
import { literalPath, parseExactName, parseLogic, parseTypePattern, takeNot } from './parse-types.js';
import { Scanner } from './reader.js';
import { GAP, textOf, type Arguments, type Expression, type TypePattern } from './tree.js';

type WithoutSpan<T> = T extends unknown ? Omit<T, 'span'> : never;

/** Each reads what stands between its designator's parentheses. */
const DESIGNATORS = new Map<string, (scanner: Scanner) => WithoutSpan<Expression>>([
  ['execution', parseExecution],
  ['within', (scanner) => ({ is: 'within', type: parseTypePattern(scanner) })],
  ['target', parseTarget],
  ['this', parseTarget],
  ['args', (scanner) => parseArguments(scanner, parseArgumentType)],
  ['bean', (scanner) => ({ is: 'bean', glob: scanner.beanName() })],
  ['@annotation', (scanner) => ({ is: 'annotation', annotation: parseAnnotationName(scanner) })],
  ['@within', (scanner) => ({ is: 'within', type: parseAnnotatedType(scanner) })],
  ['@target', (scanner) => ({ is: 'target', type: parseAnnotatedType(scanner) })],
  ['@args', (scanner) => parseArguments(scanner, parseAnnotatedType)],
  ['cflow', (scanner) => ({ is: 'cflow', operand: parseNested(scanner) })],
  ['cflowbelow', (scanner) => ({ is: 'cflowbelow', operand: parseNested(scanner) })],
]);

const NO_FIELDS = 'Fields and accessors cannot be advised. Use metaClass(Type).property(), or execution() on a method.';
const NO_CONSTRUCTORS = 'Construction cannot be advised. Use @PostConstruct, or a factory.';
const FOREIGN_DESIGNATORS = new Map([
  ['call', 'Write execution(…): it covers every call of the method, self-calls too.'],
  ['get', NO_FIELDS],
  ['set', NO_FIELDS],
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

/**
 * @param where Completes "Bad pointcut in …".
 * @throws {HeddleError} `POINTCUT_SYNTAX`, and nothing else.
 */
export function parsePointcut(source: string, where: string): Expression {
  const scanner = new Scanner(source, where);
  const expression = parseExpression(scanner);
  if (!scanner.done) scanner.expected('"&&", "||" or the end', 'The operators are &&, || and !, or and, or and not.');
  return expression;
}

function parseExpression(scanner: Scanner): Expression {
  return parseLogic(scanner, () => parseOperand(scanner));
}

function parseNested(scanner: Scanner): Expression {
  return scanner.nested(() => parseExpression(scanner));
}

function parseOperand(scanner: Scanner): Expression {
  const start = scanner.at;
  if (takeNot(scanner)) {
    return { is: 'not', operand: scanner.nested(() => parseOperand(scanner)), span: scanner.since(start) };
  }
  if (!scanner.take('(')) return parseDesignator(scanner);
  const expression = parseNested(scanner);
  scanner.expect(')');
  return expression;
}

function parseDesignator(scanner: Scanner): Expression {
  const start = scanner.at;
  const prefix = scanner.take('@') ? '@' : '';
  const path = literalPath(scanner.dotted('a designator such as execution(…)'));
  const nameSpan = scanner.since(start);
  const name = prefix + (path?.join('.') ?? '');
  const parse = DESIGNATORS.get(name);
  if (parse) {
    scanner.expect('(');
    const designator = parse(scanner);
    scanner.expect(')');
    return { ...designator, span: scanner.since(start) };
  }
  if (path && !prefix && scanner.take('(') && scanner.take(')') && name !== 'adviceexecution' && name !== 'if') {
    return { is: 'reference', path, span: scanner.since(start) };
  }
  const hint = FOREIGN_DESIGNATORS.get(name);
  if (hint) scanner.fail(`${name}() is not supported`, { hint }, nameSpan);
  const help = {
    suggestions: suggest(name, DESIGNATOR_NAMES),
    hint: `The designators are ${DESIGNATOR_NAMES.join(', ')}; a named pointcut is written name(), with no arguments.`,
  };
  return scanner.fail(`${JSON.stringify(textOf(nameSpan).slice(0, 60))} is no designator`, help, nameSpan);
}

function parseTarget(scanner: Scanner): WithoutSpan<Expression> {
  const start = scanner.at;
  if (!takeStar(scanner)) return { is: 'target', type: parseInstanceType(scanner) };
  return { is: 'target', type: { is: 'name', name: [['', '']], subtypes: false, span: scanner.since(start) } };
}

function takeStar(scanner: Scanner): boolean {
  if (!scanner.takeWord('*')) return false;
  scanner.take('+');
  return true;
}

function parseInstanceType(scanner: Scanner): TypePattern {
  const type = parseExactName(scanner, "a type's name", 'Join several with ||, or use within() for a pattern.');
  scanner.take('+');
  return { ...type, subtypes: true };
}

function parseArgumentType(scanner: Scanner): TypePattern | undefined {
  const type = parseInstanceType(scanner);
  const text = textOf(type.span);
  // Such a name would be taken for a class, and miss every call in silence.
  if (/^\p{Ll}[^."]*$/u.test(text)) {
    const hint =
      'Name a class, such as String, Number or Boolean. Arguments are not bound to names: read call.args. ' +
      'If a class does have this name, put it in double quotes.';
    scanner.fail(`"${text.slice(0, 60)}" does not look like a class`, { hint }, type.span);
  }
  return text === 'Object' || text === 'java.lang.Object' ? undefined : type;
}

function parseAnnotationName(scanner: Scanner): TypePattern {
  return parseExactName(scanner, "an annotation's name", 'For a pattern, write execution(@(security.*) * *(..)).');
}

function parseAnnotatedType(scanner: Scanner): TypePattern {
  const annotation = parseAnnotationName(scanner);
  return { is: 'annotated', annotation, span: annotation.span };
}

function parseArguments(
  scanner: Scanner,
  parseItem: (scanner: Scanner) => TypePattern | undefined,
): WithoutSpan<Arguments> {
  const items: Arguments['items'][number][] = [];
  if (scanner.sees(')')) return { is: 'args', items };
  do {
    if (scanner.sees(GAP) && items.includes(GAP)) {
      scanner.fail('".." may stand only once among arguments', { hint: 'Join several lists with ||.' });
    }
    items.push(scanner.take(GAP) ? GAP : takeStar(scanner) ? undefined : parseItem(scanner));
  } while (scanner.take(','));
  return { is: 'args', items };
}

// Finds declarations in a file as it is now. A map only says where to look, so a stale or coarse one gives no wrong line.
import { readFileSync } from 'node:fs';
import { tsPlugin } from '@sveltejs/acorn-typescript';
import {
  Parser,
  type AnyNode,
  type Class,
  type Function as Callable,
  type MethodDefinition,
  type Node,
  type Program,
  type PropertyDefinition,
} from 'acorn';
import type { InClass } from '../../internal.js';
import type { Position } from './source-maps.js';

/** A class or function, with the name that it is declared or assigned under. */
export interface Declaration<N extends Node = Node> {
  readonly node: N;
  /** What holds it, such as a method with its decorators, or else itself. */
  readonly whole: Node;
  readonly name: string | undefined;
  /** Where to point: its name, if it has one. */
  readonly label: Node;
}

type Member = MethodDefinition | PropertyDefinition;

// The plugin reads decorators too, which acorn does not.
const PARSERS = [Parser.extend(tsPlugin()), Parser, Parser.extend(tsPlugin({ jsx: true }))];

export class SourceFile {
  readonly #classes: Declaration<Class>[] = [];
  readonly #functions: Declaration<Callable>[] = [];
  readonly #lineStarts: number[];

  /** A file that cannot be read or parsed declares nothing. */
  constructor(readonly file: string) {
    const text = read(file);
    this.#lineStarts = [0, ...Array.from(text.matchAll(/\r\n?|\n/g), (end) => end.index + end[0].length)];
    const tree = parse(text);
    if (tree) this.#collect(tree);
  }

  /** Counts from 1, by the line ends that editors know. */
  placeOf({ start }: Node): { line: number; column: number } {
    const index = this.#lineStarts.findLastIndex((each) => each <= start);
    return { line: index + 1, column: start - this.#lineStarts[index]! + 1 };
  }

  classesNamed(name: string): Declaration<Class>[] {
    return this.#classes.filter((each) => each.name === name);
  }

  functionsNamed(name: string): Declaration<Callable>[] {
    return this.#functions.filter((each) => each.name === name);
  }

  /** The class that starts at the position, or whose constructor does. */
  classAt(position: Position): Declaration<Class> | undefined {
    return this.#classes.findLast(({ node, whole }) => {
      const constructor = membersOf(node).find(isConstructor);
      return (
        isBetween(position, whole, node.body) ||
        (constructor && isBetween(position, constructor, constructor.value.body))
      );
    });
  }

  /** The innermost of `classes` that holds the position. */
  around(classes: readonly Declaration<Class>[], position: Position): Declaration<Class> | undefined {
    return classes.findLast(
      ({ whole }) => compare(position, whole.loc!.start) >= 0 && compare(position, whole.loc!.end) <= 0,
    );
  }

  /** The function whose head holds the position. */
  functionAt(position: Position): Declaration<Callable> | undefined {
    return this.#functions.findLast(({ node, whole }) => isBetween(position, whole, node.body));
  }

  #collect(node: AnyNode, parent?: AnyNode): void {
    if (/^Class(Declaration|Expression)$/.test(node.type)) this.#classes.push(declarationOf(node as Class, parent));
    else if (/^(Arrow)?Function(Declaration|Expression)$/.test(node.type))
      this.#functions.push(declarationOf(node as Callable, parent));
    for (const child of Object.values(node).flat() as (AnyNode | null | undefined)[]) {
      if (typeof child?.type === 'string') this.#collect(child, node);
    }
  }
}

function read(file: string): string {
  try {
    return readFileSync(file, 'utf8').replace(/^\uFEFF/, '');
  } catch {
    return '';
  }
}

/** What the plugin cannot always read, and no caller needs: `const` on a type parameter, and those of an async arrow. */
const UNREADABLE = /(?<=[<,]\s*)const(?=\s)|(?<=\basync\s*)<[^()]*>(?=\s*\()/g;

export function parse(text: string): Program | undefined {
  return parseAsIs(text) ?? parseAsIs(text.replace(UNREADABLE, (part) => part.replace(/\S/g, ' ')));
}

function parseAsIs(text: string): Program | undefined {
  for (const parser of PARSERS) {
    for (const sourceType of ['module', 'commonjs'] as const) {
      try {
        return parser.parse(text, { ecmaVersion: 'latest', sourceType, locations: true, checkPrivateFields: false });
      } catch {
        continue;
      }
    }
  }
  return undefined;
}

function declarationOf<N extends Class | Callable>(node: N, parent: AnyNode | undefined): Declaration<N> {
  const holder = parent as { id?: Node; init?: Node; key?: Node; value?: Node; computed?: boolean } | undefined;
  const given = holder?.init === node ? holder.id : holder?.value === node ? holder.key : undefined;
  const label = node.id ?? given;
  const whole = given || parent?.type.startsWith('Export') ? parent! : node;
  return { node, whole, name: label && !holder?.computed ? nameIn(label) : undefined, label: label ?? node };
}

export function nameIn(node: Node): string | undefined {
  const key = node as AnyNode;
  return key.type === 'Identifier' ? key.name : key.type === 'Literal' ? String(key.value) : undefined;
}

function compare(position: Position, { line, column }: { line: number; column: number }): number {
  return position.line + 1 - line || position.column - column;
}

function isBetween(position: Position, first: Node, next: Node): boolean {
  return compare(position, first.loc!.start) >= 0 && compare(position, next.loc!.start) <= 0;
}

/** Without the signatures of overloads, and what is abstract. */
export function membersOf({ body }: Class): Member[] {
  return body.body.filter(
    (each): each is Member =>
      each.type === 'PropertyDefinition' || (each.type === 'MethodDefinition' && Boolean(each.value.body)),
  );
}

function isConstructor(member: Member): member is MethodDefinition {
  return member.type === 'MethodDefinition' && member.kind === 'constructor';
}

/** The names of its constructor's parameters. Undefined if it has no constructor of its own. */
export function parametersIn(node: Class): Node[] | undefined {
  return membersOf(node).find(isConstructor)?.value.params.map(parameterName);
}

function parameterName(parameter: Node): Node {
  const { parameter: property, left } = parameter as { parameter?: Node; left?: Node };
  return property ? parameterName(property) : (left ?? parameter);
}

/** The name in the class's own declaration of that member. */
export function memberIn(node: Class, { member, isStatic = false, access }: InClass): Node | undefined {
  const fits = membersOf(node).filter((each) => {
    const isOtherHalf = access && each.type === 'MethodDefinition' && each.kind !== access;
    const isNamed = (!each.computed || each.key.type === 'Literal') && nameIn(each.key) === member;
    return isNamed && each.static === isStatic && !isOtherHalf;
  });
  if (typeof member !== 'string' || isStatic || fits.length > 0)
    return typeof member === 'string' ? fits.at(-1)?.key : undefined;
  const constructor = membersOf(node).find(isConstructor)?.value;
  const properties = constructor?.params.filter((each) => 'parameter' in each).map(parameterName) ?? [];
  return properties.find((each) => nameIn(each) === member);
}

/** The `x` of `this.x = …` in its constructor, which is how older JavaScript declares a field. */
export function assignmentIn(node: Class, member: string | symbol): Node | undefined {
  for (const statement of membersOf(node).find(isConstructor)?.value.body.body ?? []) {
    if (statement.type !== 'ExpressionStatement' || statement.expression.type !== 'AssignmentExpression') continue;
    const { left } = statement.expression;
    const isOnThis = left.type === 'MemberExpression' && left.object.type === 'ThisExpression' && !left.computed;
    if (isOnThis && nameIn(left.property) === member) return left.property;
  }
  return undefined;
}

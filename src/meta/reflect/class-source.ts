// What a class's source text says about it. Other decorators and stubs replace methods, but the text still shows what
// was written. It is evidence only: a native class, or one compiled down to functions, has none and must still work.
import type { AnyNode, CallExpression, ClassExpression, Function as FunctionNode } from 'acorn';
import { sourceOf, type Class } from './classes.js';

export interface Shape {
  readonly async: boolean;
  /** As `Function.length` counts: the parameters before the first default or rest. */
  readonly length: number;
}

/** One class's own body, without its superclasses. Members with computed or `#private` names are left out. */
export interface ClassSource {
  readonly methods: ReadonlyMap<string, Shape>;
  readonly staticMethods: ReadonlyMap<string, Shape>;
  /** The fields that start as a function literal, or as a call that wraps one: `find = memoize(async () => …)`. */
  readonly functionFields: ReadonlyMap<string, Shape & { readonly isWrapped: boolean }>;
  /** The instance fields that the compiler emitted, with or without a value. */
  readonly fields: ReadonlySet<string>;
  /** The members that a field's initial value or the constructor gives a value. */
  readonly initialised: ReadonlySet<string>;
  /** Each `x` of `this.x` or `const { x } = this` in instance code, calls included. */
  readonly reads: ReadonlySet<string>;
  /** Each `x` that instance code assigns, or that is a field with an initial value. */
  readonly assigns: ReadonlySet<string>;
  /** Whether it may assign other names too, as `this[key] = …` and `Object.assign(this, …)` do. */
  readonly assignsUnknown: boolean;
}

/** The helpers through which esbuild, swc and Babel define a field for an older target. */
const FIELD_HELPER = /^_+(publicField|define_?property)/i;

/** Those through which tsc and esbuild run the body of an async method, as a nested function with the same `this`. */
const ASYNC_HELPER = /^_+(awaiter|async|asyncGenerator)\d*$/;

const parsed = new WeakMap<Class, ClassSource | undefined>();

/**
 * Parses the class, once. Undefined if it has no `class` source. The first call loads the parser, which takes some
 * milliseconds, so ask only after a cheap test on `sourceOf(type)` has raised a doubt.
 */
export function readClassSource(type: Class): ClassSource | undefined {
  if (!parsed.has(type)) {
    const tree = parseClass(sourceOf(type));
    parsed.set(type, tree && new ClassReader(tree));
  }
  return parsed.get(type);
}

/** Whether the class's own source gives its instances a value for `field`. It is a guess, fit only for a warning. */
export function initialisesField(type: Class, field: string): boolean {
  const isMentioned = new RegExp(`\\b${field}\\s*=[^=>]`).test(sourceOf(type));
  return isMentioned && (readClassSource(type)?.initialised.has(field) ?? false);
}

export function parseClass(text: string): ClassExpression | undefined {
  if (!/^class\b/.test(text)) return undefined;
  try {
    const acorn = require('acorn') as typeof import('acorn');
    // The class is parsed apart from its file, so it may use what only its surroundings allow.
    const tree = acorn.parseExpressionAt(text, 0, {
      ecmaVersion: 'latest',
      allowAwaitOutsideFunction: true,
      allowImportExportEverywhere: true,
      allowSuperOutsideMethod: true,
      checkPrivateFields: false,
    });
    return tree.type === 'ClassExpression' ? tree : undefined;
  } catch {
    // Syntax newer than the parser, or nested too deeply for it.
    return undefined;
  }
}

class ClassReader implements ClassSource {
  readonly methods = new Map<string, Shape>();
  readonly staticMethods = new Map<string, Shape>();
  readonly functionFields = new Map<string, Shape & { readonly isWrapped: boolean }>();
  readonly fields = new Set<string>();
  readonly initialised = new Set<string>();
  readonly reads = new Set<string>();
  readonly assigns = new Set<string>();
  assignsUnknown = false;

  constructor(tree: ClassExpression) {
    for (const member of tree.body.body) {
      if (member.type === 'StaticBlock') continue;
      const name = nameIn(member.key, member.computed);
      if (member.type === 'MethodDefinition') {
        const methods = member.static ? this.staticMethods : this.methods;
        if (member.kind === 'method' && name !== undefined) methods.set(name, writtenShapeOf(member.value));
        if (!member.static) this.#visitBody(member.value, member.kind === 'constructor');
      } else if (!member.static) {
        if (name !== undefined) this.#addField(name, member.value);
        if (member.value) this.#visitBody(member.value, false);
      }
    }
  }

  /** A loop and not recursion, since a long chain of calls or of `+` makes a very deep tree. */
  #visitBody(body: AnyNode, isConstructor: boolean): void {
    const written = new Set<AnyNode>();
    const aliases = new Set<string | undefined>();
    const ownFunctions = new Set([body]);
    // `isOwn` is false inside a nested `function`. Its `this` may be bound to the instance, so only its writes count.
    const pending = [{ node: body, isOwn: true }];
    for (const { node, isOwn } of pending) {
      for (const target of writeTargets(node)) written.add(target);
      if (node.type === 'MemberExpression' && isThis(node.object)) {
        const name = nameIn(node.property, node.computed);
        if (name !== undefined && written.has(node)) this.assigns.add(name);
        else if (name !== undefined && isOwn) this.reads.add(name);
        else if (node.computed && written.has(node)) this.assignsUnknown = true;
      } else if (node.type === 'MemberExpression' && node.object.type === 'Identifier') {
        const name = aliases.has(node.object.name) ? nameIn(node.property, node.computed) : undefined;
        if (name !== undefined) (written.has(node) ? this.assigns : this.reads).add(name);
      } else if (node.type === 'VariableDeclarator' && isThis(node.init) && isOwn) {
        aliases.add(nameIn(node.id, false));
        this.#readAlias(node.id);
      } else if (node.type === 'CallExpression' && isThis(node.arguments[0])) {
        this.#readCall(node.callee, node.arguments[1], node.arguments[2]);
      } else if (node.type === 'AssignmentExpression' && isConstructor && isOwn) {
        this.#readAssignment(node.left, node.right);
      }
      if (node.type === 'ClassBody') continue;
      if (isAsyncHelperCall(node)) ownFunctions.add(node.arguments.at(-1)!);
      const isNested =
        !ownFunctions.has(node) && (node.type === 'FunctionExpression' || node.type === 'FunctionDeclaration');
      for (const child of childrenOf(node)) pending.push({ node: child, isOwn: isOwn && !isNested });
    }
  }

  #addField(name: string, value: AnyNode | null | undefined): void {
    this.fields.add(name);
    if (value && !isUndefined(value)) this.assigns.add(name);
    this.#addFunctionField(name, value);
  }

  #addFunctionField(name: string | undefined, value: AnyNode | null | undefined): void {
    if (value && name !== undefined && !isUndefined(value)) this.initialised.add(name);
    const fn = value && functionIn(value);
    if (fn && name !== undefined)
      this.functionFields.set(name, { ...writtenShapeOf(fn), isWrapped: fn !== unnamed(value) });
  }

  /** `const { x } = this`, or `const self = this`, through which anything may be assigned. */
  #readAlias(pattern: AnyNode): void {
    if (pattern.type !== 'ObjectPattern') return void (this.assignsUnknown = true);
    for (const property of pattern.properties) {
      const name = property.type === 'Property' ? nameIn(property.key, property.computed) : undefined;
      if (name !== undefined) this.reads.add(name);
    }
  }

  /** A call whose first argument is `this`. */
  #readCall(callee: AnyNode, key: AnyNode | undefined, value: AnyNode | undefined): void {
    const isMember = callee.type === 'MemberExpression';
    const called = (isMember ? nameIn(callee.property, callee.computed) : nameIn(callee, false)) ?? '';
    const name = key && nameIn(key, true);
    if (FIELD_HELPER.test(called) && name !== undefined) this.#addField(name, value);
    else if (!/^(assign|set|define(Property|Properties))$/.test(called)) return;
    else if (name === undefined) this.assignsUnknown = true;
    else this.assigns.add(name);
  }

  #readAssignment(left: AnyNode, right: AnyNode): void {
    if (left.type !== 'MemberExpression' || !isThis(left.object)) return;
    this.#addFunctionField(nameIn(left.property, left.computed), right);
  }
}

function isAsyncHelperCall(node: AnyNode): node is CallExpression {
  if (node.type !== 'CallExpression' || !isThis(node.arguments[0])) return false;
  // With `importHelpers` it is a member of tslib.
  const name = node.callee.type === 'MemberExpression' ? node.callee.property : node.callee;
  return ASYNC_HELPER.test(nameIn(name, false) ?? '');
}

/** The children of `node` that are assigned to. A pattern's children are, since a pattern is itself a target. */
function writeTargets(node: AnyNode): AnyNode[] {
  switch (node.type) {
    case 'AssignmentExpression':
    case 'AssignmentPattern':
    case 'ForInStatement':
    case 'ForOfStatement':
      return [node.left];
    case 'UpdateExpression':
    case 'RestElement':
      return [node.argument];
    case 'ArrayPattern':
      return node.elements.filter((element) => element !== null);
    case 'ObjectPattern':
      return node.properties.map((property) => (property.type === 'Property' ? property.value : property));
    default:
      return [];
  }
}

export function childrenOf(node: AnyNode): AnyNode[] {
  return Object.values(node)
    .flat()
    .filter((value) => typeof value?.type === 'string');
}

/** Looks through calls, and through the comma expressions that compilers put around a decorated field's value. */
function functionIn(node: AnyNode): FunctionNode | undefined {
  if (node.type === 'ArrowFunctionExpression' || node.type === 'FunctionExpression') return node;
  if (node.type === 'SequenceExpression') return functionIn(node.expressions.at(-1)!);
  return node.type === 'CallExpression' ? node.arguments.map(functionIn).find(Boolean) : undefined;
}

/** Without the call through which esbuild, and so tsx, keeps a function's name. */
function unnamed(node: AnyNode): AnyNode {
  const isNaming = node.type === 'CallExpression' && /^__name\d*$/.test(nameIn(node.callee, false) ?? '');
  return isNaming ? node.arguments[0]! : node;
}

function writtenShapeOf({ async, generator, params }: FunctionNode): Shape {
  const optional = params.findIndex(({ type }) => type === 'AssignmentPattern' || type === 'RestElement');
  return { async: async && !generator, length: optional === -1 ? params.length : optional };
}

export function nameIn(key: AnyNode, computed: boolean): string | undefined {
  if (key.type === 'Literal') return String(key.value);
  return key.type === 'Identifier' && !computed ? key.name : undefined;
}

export function isThis(node: AnyNode | null | undefined): boolean {
  return node?.type === 'ThisExpression';
}

function isUndefined(node: AnyNode): boolean {
  if (node.type === 'SequenceExpression') return isUndefined(node.expressions.at(-1)!);
  // tsc runs the initializers of an earlier member's decorators as the value of a field that has none.
  if (node.type === 'CallExpression')
    return node.arguments.length === 2 && nameIn(node.callee, false) === '__runInitializers';
  return node.type === 'UnaryExpression' ? node.operator === 'void' : nameIn(node, false) === 'undefined';
}

// What a class's source shows it doing with its own members while an instance is being built. It is a guess, and only
// what no gate covers rests on it.
import type { AnyNode } from 'acorn';
import { childrenOf, isThis, nameIn, parseClass, readClassSource } from './class-source.js';
import { lineage, sourceOf, type Class, type MemberName } from './classes.js';

export interface MemberUse {
  readonly member: string;
  /** `kept`: stored or handed to other code. */
  readonly how: 'called' | 'kept';
  /** False under a condition, in a method that was called in turn, or where the reference may only be looked at. */
  readonly certain: boolean;
  readonly isBound: boolean;
  /** The field whose value it goes into. */
  readonly field: string | undefined;
  /** Whether that value is the member itself, bound or not. */
  readonly isWhole: boolean;
}

interface ClassUses {
  readonly construction: readonly MemberUse[];
  readonly methods: ReadonlyMap<MemberName, readonly MemberUse[]>;
}

interface Place {
  readonly node: AnyNode;
  readonly parent: Place | undefined;
  readonly certain: boolean;
  /** The field that is being given a value, and that value. */
  readonly into: { readonly field: string; readonly value: AnyNode } | undefined;
}

const BRANCHES = /^(If|Switch|For|ForIn|ForOf|While)Statement$|^(Conditional|Logical)Expression$|^CatchClause$/;
const RUNS_LATER = /Function|^Class/;
const HOLDS_VALUE = /^(Call|New|Array|Assignment|Sequence|Conditional)Expression$|^Property$/;

// Any character beyond ASCII counts as part of a name. A Unicode property would slow each import of Heddle.
const MENTION = /\bthis\.([\w$\x80-\uffff]+)(\()?/g;
const AS_VALUE = /\bthis\.([\w$\x80-\uffff]+)\s*(?:[,;:)}\]|&!]|==|\?\?|\n(?!\s*[.(]))/g;
/** A constructor, or a field whose value comes from a call on `this`. */
const MAY_CALL_EARLY = /\bconstructor\s*\(|=[^;>=]*\bthis\.[\w$\x80-\uffff#]+\(/;

const handedOn = new WeakMap<Class, ReadonlySet<MemberName>>();
const NO_MENTIONS: ReadonlyMap<MemberName, boolean> = new Map();
const mentioned = new WeakMap<Class, ReadonlyMap<MemberName, boolean>>();
const parsed = new WeakMap<Class, ClassUses>();

/**
 * Each `x` of `this.x` that may be used early, with whether it is only ever called. This test is cheap, and spares most
 * classes the parser.
 */
export function mentionsIn(type: Class): ReadonlyMap<MemberName, boolean> {
  if (mentioned.has(type)) return mentioned.get(type)!;
  const sources = lineage(type).map(sourceOf);
  if (!sources.some((source) => source.includes('this.'))) return NO_MENTIONS;
  const found = new Map<MemberName, boolean>();
  const countsCalls = sources.some((source) => MAY_CALL_EARLY.test(source));
  for (const source of sources) {
    for (let match; (match = MENTION.exec(source));) {
      const [name, isCall] = [match[1]!, match[2] !== undefined];
      if (!isCall || countsCalls) found.set(name, isCall && (found.get(name) ?? true));
    }
  }
  mentioned.set(type, found);
  return found;
}

/** Whether the class's code takes `this.name` as a value, and does not just call, bind or assign it. */
export function isHandedOn(type: Class, name: MemberName): boolean {
  if (mentionsIn(type).get(name) !== false) return false;
  const find = () =>
    lineage(type).flatMap((owner) => Array.from(sourceOf(owner).matchAll(AS_VALUE), ([, found]) => found!));
  if (!handedOn.has(type)) handedOn.set(type, new Set(find()));
  return handedOn.get(type)!.has(name);
}

/** The uses in the constructors and field initialisers of `type` and its superclasses, and in what those call. */
export function usesInConstruction(type: Class): MemberUse[] {
  return withCalled(
    type,
    lineage(type).flatMap((owner) => usesOf(owner).construction),
  );
}

/** The uses in that method before its first `await`, and in what it calls. */
export function usesInMethod(type: Class, name: MemberName): MemberUse[] {
  return withCalled(type, ownUses(type, name));
}

/** Whether construction puts a value of its own in the member's place. */
export function initialises(type: Class, name: MemberName): boolean {
  return typeof name === 'string' && lineage(type).some((owner) => readClassSource(owner)?.initialised.has(name));
}

function withCalled(type: Class, first: readonly MemberUse[]): MemberUse[] {
  const uses = [...first];
  const followed = new Set<string>();
  // The loop also visits what is added during it.
  for (const { member, how } of uses) {
    if (how === 'called' && followed.size < followed.add(member).size)
      for (const use of ownUses(type, member)) uses.push({ ...use, certain: false });
  }
  return uses;
}

function ownUses(type: Class, name: MemberName): readonly MemberUse[] {
  return (
    lineage(type)
      .map((owner) => usesOf(owner).methods.get(name))
      .find(Boolean) ?? []
  );
}

function usesOf(type: Class): ClassUses {
  const known = parsed.get(type);
  if (known) return known;
  const construction: MemberUse[][] = [];
  const methods = new Map<string, MemberUse[]>();
  for (const member of parseClass(sourceOf(type))?.body.body ?? []) {
    if (member.type === 'StaticBlock' || member.static || !member.value) continue;
    const name = member.key.type === 'PrivateIdentifier' ? `#${member.key.name}` : nameIn(member.key, member.computed);
    if (member.type === 'PropertyDefinition') construction.push(usesIn(member.value, name));
    else if (member.kind === 'constructor') construction.push(usesIn(member.value.body));
    else if (member.kind === 'method' && name !== undefined)
      methods.set(name, member.value.generator ? [] : usesIn(member.value.body));
  }
  const uses = { construction: construction.flat(), methods };
  parsed.set(type, uses);
  return uses;
}

/** @param field The field that `root` is the initial value of. */
function usesIn(root: AnyNode, field?: string): MemberUse[] {
  const into = field === undefined ? undefined : { field, value: root };
  const places: Place[] = [{ node: root, parent: undefined, certain: true, into }];
  let firstAwait = Infinity;
  for (const place of places) {
    const { node } = place;
    if (RUNS_LATER.test(node.type)) continue;
    if (node.type === 'AwaitExpression') firstAwait = Math.min(firstAwait, node.end);
    const certain = place.certain && !BRANCHES.test(node.type);
    const assigned = assignmentIn(node);
    for (const child of childrenOf(node))
      places.push({ node: child, parent: place, certain, into: child === assigned?.value ? assigned : place.into });
  }
  const assigned = new Set(places.flatMap(({ node }) => assignmentIn(node)?.field ?? []));
  return places.flatMap((place) => (place.node.start < firstAwait && useAt(place, assigned)) || []);
}

/** @param assigned The fields that the same code assigns. */
function useAt(place: Place, assigned: ReadonlySet<string>): MemberUse | undefined {
  const member = memberIn(place.node);
  if (member === undefined || isAssigned(place)) return undefined;
  const { certain, into } = place;
  const use = { member, certain, field: into?.field, isWhole: false, isBound: false };
  const above = place.parent?.node;
  if (above?.type === 'CallExpression' && above.callee === place.node) return { ...use, how: 'called' };
  let reference = place;
  if (above?.type === 'MemberExpression') {
    const operation = nameIn(above.property, above.computed);
    if (operation === 'call' || operation === 'apply') return { ...use, how: 'called' };
    if (operation !== 'bind' || !place.parent!.parent) return undefined;
    reference = place.parent!.parent;
    use.isBound = true;
  }
  const parent = reference.parent?.node;
  // `const save = this.save; this.save = () => save.call(this)` wraps it.
  if (parent?.type === 'VariableDeclarator')
    return { ...use, how: 'kept', ...(assigned.has(member) && { field: member }) };
  if (parent && reference === place && !HOLDS_VALUE.test(parent.type)) return undefined;
  if (parent?.type === 'ConditionalExpression' && parent.test === reference.node) return undefined;
  const mayBeTest = reference === place && !into && parent?.type === 'CallExpression' && parent.arguments.length === 1;
  return {
    ...use,
    how: 'kept',
    certain: certain && !mayBeTest,
    isWhole: !!into && valueOf(into.value) === reference.node,
  };
}

/** The `x` of `this.x`. A private name keeps its `#`. */
function memberIn(node: AnyNode): string | undefined {
  if (node.type !== 'MemberExpression' || !isThis(node.object)) return undefined;
  return node.property.type === 'PrivateIdentifier' ? `#${node.property.name}` : nameIn(node.property, node.computed);
}

function isAssigned({ node, parent }: Place): boolean {
  return parent?.node.type === 'AssignmentExpression' && parent.node.left === node;
}

/** `this.x = value`, or `define(this, 'x', value)` as compilers and `Object.defineProperty` have it. */
function assignmentIn(node: AnyNode): Place['into'] {
  if (node.type === 'AssignmentExpression') {
    const field = memberIn(node.left);
    return field === undefined ? undefined : { field, value: node.right };
  }
  if (node.type !== 'CallExpression' || !isThis(node.arguments[0])) return undefined;
  const [, key, value] = node.arguments;
  const field = key && nameIn(key, true);
  return field !== undefined && value ? { field, value } : undefined;
}

/** Without what compilers put around the value of a decorated field. */
function valueOf(node: AnyNode): AnyNode {
  if (node.type === 'SequenceExpression') return valueOf(node.expressions.at(-1)!);
  // The helper is known by its arguments, since a minifier renames it.
  const isHelper = node.type === 'CallExpression' && node.arguments.slice(0, -1).some(isThis);
  return isHelper && node.arguments.length > 2 ? valueOf(node.arguments.at(-1)!) : node;
}

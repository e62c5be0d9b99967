// What a class's source shows it doing with its own members while an instance is being built. Advice comes only after
// that, so a call made then, or a reference that is kept from then, goes to the bare method.
import type { AnyNode, Function as FunctionNode } from 'acorn';
import { childrenOf, isThis, nameIn, parseClass } from './class-source.js';
import { lineage, sourceOf, type Class } from './classes.js';

export interface MemberUse {
  readonly member: string;
  /** `kept`: stored or handed to other code. `replaced`: a method assigns it something else, at any time. */
  readonly how: 'called' | 'kept' | 'replaced';
  /** False under a condition, in a method that was called in turn, or where the reference may only be looked at. */
  readonly certain: boolean;
  /** The field whose value it goes into. */
  readonly field: string | undefined;
  /** Whether that value is the member itself, bound or not. */
  readonly isWhole: boolean;
}

interface ClassUses {
  readonly construction: readonly MemberUse[];
  readonly methods: ReadonlyMap<string, readonly MemberUse[]>;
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

const parsed = new WeakMap<Class, ClassUses>();

/** The uses in the constructors and field initialisers of `type` and its superclasses, and in what those call. */
export function usesInConstruction(type: Class): MemberUse[] {
  return withCalled(
    type,
    lineage(type).flatMap((owner) => usesOf(owner).construction),
  );
}

/** The uses in that method before its first `await`, and in what it calls. */
export function usesInMethod(type: Class, name: string): MemberUse[] {
  return withCalled(type, ownUses(type, name));
}

export function replacements(type: Class): MemberUse[] {
  return lineage(type).flatMap((owner) => [...usesOf(owner).methods.values()].flat().filter(isReplacement));
}

/** The member that a field is written as, as in `onSave = this.save.bind(this)`. */
export function memberBoundAs(type: Class, field: string): string | undefined {
  const owners = lineage(type).filter((owner) => sourceOf(owner).includes(field));
  return owners.flatMap((owner) => usesOf(owner).construction).find((use) => use.field === field && use.isWhole)
    ?.member;
}

function withCalled(type: Class, first: readonly MemberUse[]): MemberUse[] {
  const uses = first.filter((use) => !isReplacement(use));
  const followed = new Set<string>();
  // The loop also visits what is added during it.
  for (const { member, how } of uses) {
    if (how !== 'called' || followed.has(member)) continue;
    followed.add(member);
    for (const use of ownUses(type, member)) if (!isReplacement(use)) uses.push({ ...use, certain: false });
  }
  return uses;
}

function isReplacement({ how }: MemberUse): boolean {
  return how === 'replaced';
}

function ownUses(type: Class, name: string): readonly MemberUse[] {
  const owner = lineage(type).find((each) => usesOf(each).methods.has(name));
  return owner ? usesOf(owner).methods.get(name)! : [];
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
    else if (member.kind === 'method' && name !== undefined) methods.set(name, usesInBody(member.value));
  }
  const uses = { construction: construction.flat(), methods };
  parsed.set(type, uses);
  return uses;
}

function usesInBody({ body, generator }: FunctionNode): MemberUse[] {
  return usesIn(body).filter((use) => !generator || isReplacement(use));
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
  const read = new Set(places.flatMap((place) => (isAssigned(place) ? [] : (memberIn(place.node) ?? []))));
  const assigned = new Set(places.flatMap(({ node }) => assignmentIn(node)?.field ?? []));
  const uses = places.flatMap((place) => (place.node.start < firstAwait && useAt(place, assigned)) || []);
  // What is assigned where it is also read is taken to be wrapped, not replaced.
  const replaced = [...assigned].filter((member) => !read.has(member));
  return [
    ...uses,
    ...replaced.map(
      (member) => ({ member, how: 'replaced', certain: false, field: undefined, isWhole: false }) as const,
    ),
  ];
}

/** @param assigned The fields that the same code assigns. */
function useAt(place: Place, assigned: ReadonlySet<string>): MemberUse | undefined {
  const member = memberIn(place.node);
  if (member === undefined || isAssigned(place)) return undefined;
  const { certain, into } = place;
  const use = { member, certain, field: into?.field, isWhole: false };
  const above = place.parent?.node;
  if (above?.type === 'CallExpression' && above.callee === place.node) return { ...use, how: 'called' };
  let reference = place;
  if (above?.type === 'MemberExpression') {
    const operation = nameIn(above.property, above.computed);
    if (operation === 'call' || operation === 'apply') return { ...use, how: 'called' };
    if (operation !== 'bind' || !place.parent!.parent) return undefined;
    reference = place.parent!.parent;
  }
  const holder = reference.parent?.node;
  // `const save = this.save; this.save = () => save.call(this)` wraps it.
  if (holder?.type === 'VariableDeclarator')
    return { ...use, how: 'kept', ...(assigned.has(member) && { field: member }) };
  if (holder && reference === place && !HOLDS_VALUE.test(holder.type)) return undefined;
  if (holder?.type === 'ConditionalExpression' && holder.test === reference.node) return undefined;
  const mayBeTest = reference === place && !into && holder?.type === 'CallExpression' && holder.arguments.length === 1;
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

// The JSON of a domain object. Loaded associations may form cycles, and following every path through those would take
// time and space far out of line with the number of objects. So the graph is surveyed first.
import { positionOf } from './member-list.js';
import { modelOfObject } from './model.js';
import type { Association } from './properties.js';
import { valueOf } from './references.js';
import { relationOf } from './relations.js';
import { findState, Stateful, type Instance } from './state.js';
import { isLoaded } from './unloaded.js';
import type { ValueType } from './value-types.js';

/** An object in the graph, and the shortest way to it from the root. */
interface Node {
  readonly parent: Instance | undefined;
  readonly via: Association | undefined;
  /** The other side of `via`, if it holds `parent`. */
  wayBack?: Association | undefined;
  readonly referrers: Node[];
  /** After the survey, more than 0 if a cycle can be reached from here. */
  edges: number;
  written: boolean;
}

// These are not parameters, since a class's own `toJSON` stands between the calls.
const open = new Set<Instance>();
let graph: Map<Instance, Node> | undefined;

/** The id, the version, the fields and the loaded associations. */
export function toPlain(object: Instance): Record<string, unknown> {
  if (!findState(object)) return copyToPlain(object);
  const model = modelOfObject(object);
  const plain: Record<string, unknown> = { id: object.id ?? null };
  if (model.version) plain.version = object.version ?? null;
  const [outer, wasOpen] = [graph, open.has(object)];
  open.add(object);
  try {
    for (const property of model.properties) {
      const { name } = property;
      if (property.hidden) continue;
      if (property.kind === 'scalar') plain[name] = scalar(property.type, object[name] ?? null);
      else if (isLoaded(object, property)) {
        if (!graph?.has(object)) graph = survey(object);
        const value = object[name] ?? (property.kind === 'collection' ? [] : null);
        if (isFollowed(graph.get(object)!, property)) plain[name] = nested(value, object, property);
        else if (property.kind === 'reference') plain[name] = idOnly(value as Instance);
      } else if (property.kind === 'reference') plain[name] = { id: valueOf(object, property) };
    }
  } finally {
    if (!wasOpen) open.delete(object);
    graph = outer;
  }
  return plain;
}

/** Test runners clone an object before they print it in a diff, and a clone has nothing but its properties. */
function copyToPlain(copy: Instance, shownCopies = new Set<Instance>()): Record<string, unknown> {
  const { byName } = modelOfObject(copy);
  const plain = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(plain);
    if (!(value instanceof Stateful)) return value;
    const member = value as Instance;
    if (shownCopies.has(member)) return idOnly(member);
    return findState(member) ? toPlain(member) : copyToPlain(member, shownCopies);
  };
  shownCopies.add(copy);
  return Object.fromEntries(
    Object.entries(copy).flatMap(([name, value]) => (byName.get(name)?.hidden === false ? [[name, plain(value)]] : [])),
  );
}

function scalar(type: ValueType, value: unknown): unknown {
  return type.toJSON && type.holds(value) ? type.toJSON(value as never) : value;
}

function idOnly(object: Instance): object {
  return { id: object.id ?? null };
}

/** An object that leads to a cycle is written once, where it is nearest to the root. Any other is written each time. */
function nested(value: unknown, parent: Instance, association: Association): unknown {
  if (Array.isArray(value)) return value.map((item) => nested(item, parent, association));
  if (!(value instanceof Stateful)) return value;
  const object = value as Instance & { toJSON(): unknown };
  const node = graph!.get(object);
  if (open.has(object)) return idOnly(object);
  if (node && node.edges > 0) {
    if (node.written || node.parent !== parent || node.via !== association) return idOnly(object);
    node.written = true;
  }
  return object.toJSON();
}

function survey(root: Instance): Map<Instance, Node> {
  const nodes = new Map<Instance, Node>();
  const add = (object: Instance, parent?: Instance, via?: Association) =>
    nodes.set(object, { parent, via, referrers: [], edges: 0, written: false });
  add(root);
  // A map's loop also visits what is added during it, so this goes breadth first.
  for (const [object, node] of nodes) {
    const associations = modelOfObject(object).properties.filter(
      (property): property is Association => property.kind !== 'scalar' && isLoaded(object, property),
    );
    node.wayBack = associations.find((association) => leadsBack(node, association, object[association.name]));
    for (const property of associations) {
      if (property.hidden || !isFollowed(node, property)) continue;
      const value = object[property.name];
      for (const target of Array.isArray(value) ? value : [value]) {
        if (!(target instanceof Stateful) || !findState(target)) continue;
        if (!nodes.has(target as Instance)) add(target as Instance, object, property);
        nodes.get(target as Instance)!.referrers.push(node);
        node.edges++;
      }
    }
  }
  // Take away the objects that lead nowhere, and the edges to them, until only what leads to a cycle is left.
  const leaves = [...nodes.values()].filter(({ edges }) => edges === 0);
  for (const leaf of leaves) for (const referrer of leaf.referrers) if (--referrer.edges === 0) leaves.push(referrer);
  return nodes;
}

/** Every member of a list leads to its owner, so an owner that is reached from one shows none of its collections. */
function isFollowed({ wayBack }: Node, association: Association): boolean {
  return wayBack?.kind === 'collection' ? association.kind !== 'collection' : association !== wayBack;
}

function leadsBack({ parent, via }: Node, association: Association, value: unknown): boolean {
  if (!parent || !via) return false;
  if (association.kind === 'reference') {
    return value === parent && via.kind === 'collection' && relationOf(via).back === association;
  }
  const relation = relationOf(association);
  const opposite = relation.back ?? relation.opposite;
  return opposite === via && Array.isArray(value) && value[positionOf(value, parent)] === parent;
}

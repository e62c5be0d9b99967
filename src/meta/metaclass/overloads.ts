// Choosing among methods of one name by the run-time types of the arguments.
import { HeddleError } from '../../errors/heddle-error.js';
import { invalid } from '../../errors/options.js';
import { builtInAbove } from '../../support/values.js';
import { methodBeneath } from '../patching/dispatch.js';
import { isAsync, methodIn, withSignatureOf, type Method } from '../reflect/functions.js';
import { supertypesOf } from '../metadata/markers.js';
import { checkFunction, memberOver } from './members.js';
import { argumentType } from '../patching/errors.js';
import { chainOf, className, classWithPrototype, findCore, parentOf, type Layer } from '../patching/state.js';
import { isObject, type Class, type MemberName } from '../reflect/classes.js';
import { shared } from '../reflect/shared-state.js';

export type ParameterType = Class | BigIntConstructor | SymbolConstructor;

interface Overload {
  readonly types: readonly Class[];
  /** For each parameter, how far an argument is from its type. */
  readonly distances: readonly ((argument: unknown) => number)[];
  readonly method: Method;
}

export interface OverloadTable {
  readonly overloads: readonly Overload[];
  /** The method that takes the calls that no overload fits. */
  readonly general: Method | undefined;
}

const PRIMITIVES = new Map<unknown, string>([
  [String, 'string'],
  [Number, 'number'],
  [Boolean, 'boolean'],
  [BigInt, 'bigint'],
  [Symbol, 'symbol'],
]);
/** `Object` is equally far from everything, and further than any other supertype. */
const TO_OBJECT = 1e6;

const tables = shared('tables', () => new WeakMap<Method, OverloadTable>());

export function overloadTable(method: Method | undefined): OverloadTable | undefined {
  return method && tables.get(method);
}

export function overloadLayer(holder: object, name: MemberName, given: unknown, fn: unknown): Layer {
  const method = checkFunction(`Overload "${String(name)}"`, fn);
  const types = checkTypes(name, given);
  const added = { types, distances: types.map(distanceTo), method };
  return {
    kind: 'overload',
    over(beneath) {
      const lower = methodIn(beneath ?? findCore(parentOf(holder), name));
      const table = overloadTable(lower) ?? { overloads: [], general: lower };
      const overloads = [...table.overloads.filter((other) => !sameTypes(other.types, types)), added];
      const otherwise = methodBeneath(holder, name, beneath);
      const dispatch: Method = function (...args) {
        return Reflect.apply(nearest(name, overloads, args) ?? otherwise, this, args);
      };
      const { general } = table;
      const async = general ? isAsync(general) : overloads.every((each) => isAsync(each.method));
      const value = withSignatureOf(dispatch, name, general ?? overloads[0]!.method, async);
      tables.set(value, { overloads, general });
      return memberOver(beneath, { value });
    },
  };
}

export function accepts({ overloads, general }: OverloadTable, args: readonly unknown[]): boolean {
  return general !== undefined || overloads.some((overload) => distance(overload, args) < Infinity);
}

function nearest(name: MemberName, overloads: readonly Overload[], args: readonly unknown[]): Method | undefined {
  let best: Overload | undefined;
  let least = Infinity;
  let tied = false;
  for (const overload of overloads) {
    const sum = distance(overload, args);
    if (sum < least) [best, least, tied] = [overload, sum, false];
    else if (sum === least && best) tied = true;
  }
  if (!tied) return best?.method;
  // Of two markers that a class gains at once, one may still extend the other.
  const rivals = overloads.filter((overload) => distance(overload, args) === least);
  const narrowest = rivals.find((one) => rivals.every((other) => isWithin(one.types, other.types)));
  if (narrowest) return narrowest.method;
  const signature = (types: readonly string[]): string => `${String(name)}(${types.join(', ')})`;
  throw new HeddleError('AMBIGUOUS_OVERLOAD', `More than one overload fits ${signature(args.map(argumentType))}.`, {
    details: rivals.map(({ types }) => `Candidate: ${signature(types.map(className))}`),
    hint: 'Add an overload for exactly these types.',
  });
}

function distance({ distances }: Overload, args: readonly unknown[]): number {
  if (args.length !== distances.length) return Infinity;
  let sum = 0;
  for (let i = 0; i < args.length; i++) sum += distances[i]!(args[i]);
  return sum;
}

function distanceTo(type: Class): (argument: unknown) => number {
  if (type === Object) return (argument) => (argument == null ? 0 : TO_OBJECT);
  const primitive = PRIMITIVES.get(type);
  if (primitive) return (argument) => (typeof argument === primitive ? 0 : Infinity);
  // Nothing says which type a null was meant to be, so the most general takes it.
  const fromNull = supertypesOf(type).length;
  const known = new WeakMap<object, number>();
  return (argument) => {
    if (argument == null) return fromNull;
    const prototype: object | null = Object.getPrototypeOf(argument);
    if (prototype === null) return Infinity;
    let steps = known.get(prototype);
    if (steps === undefined) known.set(prototype, (steps = stepsUp(chainOf(parentOf(Object(argument))), type)));
    return steps;
  };
}

/** Counts 2 for each superclass and 1 for a marker, so that a class's marker is nearer than its superclass. */
function stepsUp(prototypes: readonly object[], type: Class): number {
  const level = prototypes.indexOf(builtInAbove(prototypes[0] ?? null, type) ?? type.prototype);
  if (level !== -1) return 2 * level;
  const marked = prototypes.findLastIndex((prototype) => {
    const owner = classWithPrototype(prototype);
    return owner !== undefined && supertypesOf(owner).includes(type);
  });
  return marked === -1 ? Infinity : 2 * marked + 1;
}

function isWithin(types: readonly Class[], others: readonly Class[]): boolean {
  return types.every((type, i) => others[i] === Object || supertypesOf(type).includes(others[i]!));
}

function sameTypes(a: readonly Class[], b: readonly Class[]): boolean {
  return a.length === b.length && a.every((type, i) => type === b[i]);
}

function checkTypes(name: MemberName, given: unknown): Class[] {
  const types: unknown[] | undefined = Array.isArray(given) ? [...given] : undefined;
  if (types?.every((type) => typeof type === 'function' && isObject(type.prototype))) return types as Class[];
  const what = `The parameter types of overload "${String(name)}"`;
  throw invalid(what, 'a list of classes', given, 'Write [String, Note].');
}

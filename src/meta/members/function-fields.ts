// Works out which method, if any, a function in an instance's field stands for.
import { annotationsOf } from '../metadata/annotations.js';
import { isFieldWrittenAsync, type Shape } from '../metadata/written-methods.js';
import { readClassSource } from '../reflect/class-source.js';
import { findDescriptor, lineage, sourceOf, type Class, type MemberName } from '../reflect/classes.js';
import { initialises, usesInConstruction } from '../reflect/constructor-uses.js';
import { isAsync, methodIn, type Method } from '../reflect/functions.js';
import { shadowOf, union, withAnnotations, type Shadow } from './shadows.js';
import type { TypeFacts, Types } from './types.js';

/** A class, with the prototype that its instances have. */
interface Target {
  readonly type: TypeFacts;
  readonly base: object | null;
}

/** What was found out about a function in a field, kept for the next instance. */
interface KnownField {
  readonly source: string;
  readonly traits: string;
  readonly method: Shadow;
  /** Whether it is a method even if it has members of its own. */
  readonly certain: boolean;
}

/** What the caller knows of the class's methods. */
interface ClassFinder {
  readonly types: Types;
  inherited(target: Target): readonly Shadow[];
  asDeclaredType(target: Target, method: Shadow): Shadow;
}

const NONE: readonly never[] = [];

export class FunctionFields {
  readonly #known = new WeakMap<Target, Map<MemberName, KnownField>>();

  constructor(private readonly finder: ClassFinder) {}

  /** The field as a class's source shows it, if it starts as a function literal or a call that wraps one. */
  written({ type }: Target, key: MemberName): { signature: Shape; declarer: TypeFacts } | undefined {
    if (typeof key !== 'string') return undefined;
    for (const owner of lineage(type.type)) {
      const signature = sourceOf(owner).includes(key) && readClassSource(owner)?.functionFields.get(key);
      if (signature) return { signature, declarer: this.finder.types.of(owner) };
    }
    return undefined;
  }

  /** Nothing if the field is no join point. Each instance has a function of its own, but nearly always from the same source as the last. */
  joinPoint(target: Target, key: MemberName, field: Method): Shadow | undefined {
    const fields = this.#known.get(target) ?? new Map<MemberName, KnownField>();
    const traits = `${field.length} ${isAsync(field)} ${field.name}`;
    const source = sourceOf(field);
    let known = fields.get(key);
    if (known?.source !== source || known.traits !== traits) {
      known = { source, traits, ...this.describe(target, key, field) };
      this.#known.set(target, fields.set(key, known));
    }
    // A function with members, such as an HTTP client, is an object in its own right.
    return known.certain || Object.keys(field).length === 0 ? known.method : undefined;
  }

  describe(target: Target, key: MemberName, field: Method): Pick<KnownField, 'method' | 'certain'> {
    const inherited = this.finder.inherited(target);
    const hidden = inherited.find((method) => method.key === key);
    // What a constructor binds, or puts over a method, may call that method directly, so it takes on its advice.
    const model = hidden ?? boundFrom(field, key, target, inherited);
    const written = Object.keys(field).length > 0 ? this.written(target, key) : undefined;
    const declarer = this.#declarerOf(target, field) ?? written?.declarer;
    const signature = {
      length: (written?.signature ?? field).length,
      async: isFieldWrittenAsync(target.type.type, key, field),
    };
    const own = this.finder.asDeclaredType(target, shadowOf(key, signature, [declarer ?? target.type], field));
    const method = {
      key,
      names: union(own.names, model?.names ?? NONE),
      length: (hidden ?? own).length,
      async: own.async || (hidden?.async ?? false),
      declarers: model ? union(declarer ? [declarer] : NONE, model.declarers) : own.declarers,
      annotations: union(annotationsOf(target.type.type, key), [...own.annotations, ...(model?.annotations ?? NONE)]),
      classAnnotations: (model ?? own).classAnnotations,
      writtenAs: [...(own.writtenAs ?? NONE), ...(model ? [model.key, ...(model.writtenAs ?? NONE)] : NONE)],
    };
    const certain = hidden !== undefined || written !== undefined || method.annotations.length > 0;
    return { method: withAnnotations(method, method.annotations), certain };
  }

  /** A field does not say which class set it, but the source of a function lies within that of its class. */
  #declarerOf({ type }: Target, field: Method): TypeFacts | undefined {
    const source = sourceOf(field);
    if (source.endsWith('[native code] }')) return undefined;
    const declarer = lineage(type.type).find((each) => sourceOf(each).includes(source));
    return declarer && this.finder.types.of(declarer);
  }
}

/**
 * The method that `field` is, or was bound from. A bound function reveals only its target's function name. If a
 * decorator has replaced the method, that name may be missing or shared, and the class's source has to tell.
 */
function boundFrom(
  field: Method,
  fieldKey: MemberName,
  { base, type }: Target,
  methods: readonly Shadow[],
): Shadow | undefined {
  if (base === null) return undefined;
  const current = ({ key }: Shadow) => methodIn(findDescriptor(base, key));
  const name = /^bound (.*)/s.exec(String(field.name))?.[1];
  if (name === undefined) return methods.find((method) => current(method) === field);
  const [only, second] = name === '' ? [] : methods.filter((method) => current(method)?.name === name);
  const byName = methods.find(({ names }) => names[0] === name) ?? (second ? undefined : only);
  if (byName || typeof fieldKey !== 'string' || !lineage(type.type).some((owner) => sourceOf(owner).includes(fieldKey)))
    return byName;
  const written = usesInConstruction(type.type).find((use) => use.field === fieldKey && use.isWhole);
  return methods.find(({ key }) => key === written?.member);
}

/** Only a class with a function literal in it is worth parsing. A compiler may have put it all on one line. */
const FUNCTION_LITERAL = /=>|\bfunction\b/;

/** The fields that the source of a class, or of a superclass, starts as functions. It serves where there is no instance. */
export function writtenFunctionFields(type: Class) {
  return lineage(type).flatMap((owner) => {
    const source = FUNCTION_LITERAL.test(sourceOf(owner)) ? readClassSource(owner) : undefined;
    return Array.from(source?.functionFields ?? NONE, ([key, { isWrapped, ...shape }]) => {
      return { owner, key, shape, isWrapped, isDeclared: source!.fields.has(key) };
    });
  });
}

/** Whether construction puts something in the method's place that is not made from it, as `bind` would. */
export function isReplacedByField(type: Class, key: MemberName): boolean {
  const mayAssign = (source: string) => [' =', '=', '",'].some((next) => source.includes(String(key) + next));
  if (!lineage(type).map(sourceOf).some(mayAssign) || !initialises(type, key)) return false;
  return !usesInConstruction(type).some(({ member, field }) => member === key && field === key);
}

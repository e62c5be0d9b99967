// Works out which method, if any, a function in an instance's field stands for.
import { annotationsOf } from '../../meta/metadata/annotations.js';
import { isFieldWrittenAsync, type Shape } from '../../meta/metadata/written-methods.js';
import { readClassSource } from '../../meta/reflect/class-source.js';
import { findDescriptor, lineage, sourceOf, type MemberName } from '../../meta/reflect/classes.js';
import { usesInConstruction } from '../../meta/reflect/constructor-uses.js';
import { isAsync, methodIn, type Method } from '../../meta/reflect/functions.js';
import type { Shadow, TypeFacts, Types } from '../pointcut/facts.js';
import type { WeaveTarget } from './bean-methods.js';
import { shadowOf, union } from './shadows.js';

/** What was found out about a function in a field, kept for the next instance. */
interface KnownField {
  readonly source: string;
  readonly traits: string;
  readonly method: Shadow;
  /** Whether it is a method even if it has members of its own. */
  readonly certain: boolean;
}

/** What `JoinPointFinder` knows of a bean's classes. */
interface ClassFinder {
  readonly types: Types;
  inherited(target: WeaveTarget): readonly Shadow[];
  asDeclaredType(target: WeaveTarget, method: Shadow): Shadow;
}

const NONE: readonly never[] = [];

export class FunctionFields {
  readonly #known = new WeakMap<WeaveTarget, Map<MemberName, KnownField>>();

  constructor(private readonly finder: ClassFinder) {}

  /** The field as a class's source shows it, if it starts as a function literal or a call that wraps one. */
  written({ type }: WeaveTarget, key: MemberName): { signature: Shape; declarer: TypeFacts } | undefined {
    if (typeof key !== 'string') return undefined;
    for (const owner of lineage(type.type)) {
      const signature = sourceOf(owner).includes(key) && readClassSource(owner)?.functionFields.get(key);
      if (signature) return { signature, declarer: this.finder.types.of(owner) };
    }
    return undefined;
  }

  /** Nothing if the field is no join point. Each instance has a function of its own, but nearly always from the same source as the last. */
  joinPoint(target: WeaveTarget, key: MemberName, field: Method): Shadow | undefined {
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

  describe(target: WeaveTarget, key: MemberName, field: Method): Pick<KnownField, 'method' | 'certain'> {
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
    return { method, certain: hidden !== undefined || written !== undefined || method.annotations.length > 0 };
  }

  /** A field does not say which class set it, but the source of a function lies within that of its class. */
  #declarerOf({ type }: WeaveTarget, field: Method): TypeFacts | undefined {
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
  { base, type }: WeaveTarget,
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

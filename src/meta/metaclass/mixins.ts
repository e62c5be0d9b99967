import { describeThrown } from '../../errors/describe.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { invalid, refuseUnknownOptions } from '../../errors/options.js';
import type { Change } from '../patching/change.js';
import { fromHelper, methodIn, withSignatureOf, type Method } from '../reflect/functions.js';
import { addLayers } from '../patching/layers.js';
import { memberOver, requireObject } from './members.js';
import {
  chainOf,
  className,
  classWithPrototype,
  declaredMember,
  findCore,
  ownCore,
  type Layer,
} from '../patching/state.js';
import { isClass, isObject, lineage, nameOf, sourceOf, type Class, type MemberName } from '../reflect/classes.js';

export interface MixinOptions {
  /** Whether the mixin replaces members that the target declares or inherits. By default it does, except on built-in types. */
  readonly override?: boolean;
}

type Members = Map<MemberName, PropertyDescriptor>;

/** `#private` members, as written or as compilers lower them, and the internal slots of built-in classes. */
const NEEDS_OWN_INSTANCE = /\.#|#[\w$]+\s+in\b|__classPrivateField|__private[A-Z]|\[native code\]/;

export function addMixin(holder: object, source: unknown, options: unknown = {}): Change {
  if (!isClass(source)) throw invalid('A mixin', 'a class', source, 'A circular import can leave one undefined.');
  const override = readOverride(options) ?? !isBuiltIn(classWithPrototype(holder) ?? holder);
  const layers = new Map<MemberName, Layer>();
  const { members, sampleInstance } = membersOfMixin(holder, source);
  for (const [name, member] of members) {
    if (!override && chainOf(holder).some((owner) => declaredMember(owner, name))) continue;
    const field = methodIn(Object.getOwnPropertyDescriptor(sampleInstance, name));
    // A function with members, such as an HTTP client, is an object in its own right.
    const sample = field && Object.keys(field).length === 0 ? field : undefined;
    layers.set(name, { kind: 'mixin', source, sample, over: (beneath) => memberOver(beneath, member) });
  }
  return addLayers(holder, layers);
}

/** The methods and accessors that instances of `source` have from it and its superclasses. */
export function instanceMembers(source: Class): Members {
  const members: Members = new Map();
  for (const { prototype } of lineage(source).reverse()) {
    for (const name of Reflect.ownKeys(prototype)) {
      const member = ownCore(prototype, name);
      if (member && name !== 'constructor' && (methodIn(member) || !('value' in member))) members.set(name, member);
    }
  }
  return members;
}

/** The static methods of `source`, as methods of their first parameter. */
export function helperMembers(source: Class): Members {
  const members: Members = new Map();
  for (const name of lineage(source).flatMap((owner) => Reflect.ownKeys(owner))) {
    const helper = methodIn(findCore(source, name));
    if (helper) members.set(name, { value: fromHelper(source, name, helper) });
  }
  return members;
}

function membersOfMixin(holder: object, source: Class): { members: Members; sampleInstance: object } {
  const declared = instanceMembers(source);
  // Beside instance members, statics are factories and the like, not helpers.
  const members = declared.size > 0 ? declared : helperMembers(source);
  const sampleInstance = declared.size === 0 && members.size > 0 ? {} : construct(source);
  const fields = Reflect.ownKeys(sampleInstance);
  if (members.size + fields.length === 0)
    throw invalid('A mixin', 'a class with methods, fields or static helpers', source);

  const instances = new WeakMap<object, object>();
  const instanceFor = (receiver: unknown, name: MemberName): object => {
    const host = requireObject(holder, name, receiver);
    let instance = instances.get(host);
    if (!instance)
      instances.set(host, (instance = Object.setPrototypeOf(construct(source), forwarderTo(host)) as object));
    return instance;
  };
  if (lineage(source).some((owner) => NEEDS_OWN_INSTANCE.test(sourceOf(owner)))) {
    for (const [name, member] of declared) members.set(name, runOnInstance(name, member, instanceFor));
  }
  for (const name of fields) {
    members.set(name, {
      get() {
        return Reflect.get(instanceFor(this, name), name);
      },
      set(value) {
        Reflect.set(instanceFor(this, name), name, value);
      },
    });
  }
  return { members, sampleInstance };
}

/** Only a real instance of the mixin has its `#private` members, so that is what such a member must get for `this`. */
function runOnInstance(
  name: MemberName,
  member: PropertyDescriptor,
  instanceFor: (receiver: unknown, name: MemberName) => object,
): PropertyDescriptor {
  const moved = Object.entries(member).map(([key, part]: [string, unknown]) => {
    if (typeof part !== 'function') return [key, part];
    const method: Method = function (...args) {
      const instance = instanceFor(this, name);
      const result: unknown = Reflect.apply(part, instance, args);
      return result === instance ? this : result;
    };
    return [key, withSignatureOf(method, name, part as Method)];
  });
  return Object.fromEntries(moved);
}

/** A prototype for the mixin's instance, through which its arrow fields and private code reach the host. */
function forwarderTo(host: object): object {
  return new Proxy(Object.create(null), {
    get(_, name) {
      const value: unknown = Reflect.get(host, name);
      const method = name !== 'constructor' && methodIn({ value });
      return method ? method.bind(host) : value;
    },
    set: (_, name, value) => Reflect.set(host, name, value),
    has: (_, name) => name in host,
  });
}

function construct(source: Class): object {
  try {
    return Reflect.construct(source, []);
  } catch (cause) {
    throw new HeddleError('CANNOT_CHANGE', `The constructor of the mixin ${className(source)} threw.`, {
      details: [describeThrown(cause)],
      hint: 'A mixin is constructed without arguments: once to learn its fields, and once for each object that uses them.',
      cause,
    });
  }
}

function readOverride(options: unknown): boolean | undefined {
  if (!isObject(options) || isClass(options)) {
    throw invalid('The second argument of mixin', 'an object of options', options, 'Call mixin once for each class.');
  }
  refuseUnknownOptions(options, ['override'], 'mixin');
  const { override } = options as { override?: unknown };
  if (override === undefined || typeof override === 'boolean') return override;
  throw invalid('The option "override" of mixin', 'true or false', override);
}

/** Some of Node's globals, such as `URL`, are written in JavaScript. */
function isBuiltIn(type: object): boolean {
  if (!isClass(type)) return false;
  return sourceOf(type).endsWith('{ [native code] }') || Reflect.get(globalThis, nameOf(type)) === type;
}

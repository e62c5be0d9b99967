import { invalid, refuseUnknownOptions } from '../../errors/options.js';
import { annotationsOf } from '../metadata/annotations.js';
import { isWrittenAsync, writtenMethod } from '../metadata/written-methods.js';
import { construct, MixinInstance } from './mixin-instance.js';
import { changeOf, type Change } from '../patching/change.js';
import { fromHelper, isAsync, methodIn, withSignatureOf, type Method } from '../reflect/functions.js';
import { addLayers } from '../patching/layers.js';
import { memberOver, requireObject } from './members.js';
import {
  chainOf,
  classWithPrototype,
  declaredMember,
  findCore,
  ownCore,
  sameMember,
  type Layer,
} from '../patching/state.js';
import { isBuiltIn, isClass, isObject, lineage, sourceOf, type Class, type MemberName } from '../reflect/classes.js';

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
  const { members, samples } = membersOfMixin(holder, source, (name) => layers.has(name));
  for (const [name, member] of members) {
    if (!override && chainOf(holder).some((owner) => declaredMember(owner, name))) continue;
    layers.set(name, {
      kind: 'mixin',
      source,
      sample: samples.get(name),
      over: (beneath) => memberOver(beneath, member),
    });
  }
  const added = addLayers(holder, layers);
  return changeOf(() => {
    added.undo();
    layers.clear();
  });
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

/** `samples` has a function for each accessor that gives a method. `gives` says which members the hosts have now. */
function membersOfMixin(holder: object, source: Class, gives: (name: MemberName) => boolean) {
  const declared = instanceMembers(source);
  // Beside instance members, statics are factories and the like, not helpers.
  const members = declared.size > 0 ? declared : helperMembers(source);
  const sampleInstance = declared.size === 0 && members.size > 0 ? {} : construct(source);
  const fields = Reflect.ownKeys(sampleInstance);
  if (members.size + fields.length === 0)
    throw invalid('A mixin', 'a class with methods, fields or static helpers', source);

  const samples = functionFieldsOf(source, sampleInstance);
  const methods = new Map<MemberName, Method>();
  const shape = { source, functionFields: [...samples.keys()], methods, gives };
  const instances = new WeakMap<object, MixinInstance>();
  const instanceFor = (receiver: unknown, name: MemberName): MixinInstance => {
    const host = requireObject(holder, name, receiver);
    let instance = instances.get(host);
    if (!instance) instances.set(host, (instance = new MixinInstance(shape, host)));
    return instance;
  };
  const needsInstance = lineage(source).some((owner) => NEEDS_OWN_INSTANCE.test(sourceOf(owner)));
  for (const [name, found] of declared) {
    if (fields.includes(name)) continue;
    const { member, sample } = asWritten(source, name, found);
    if (sample) samples.set(name, sample);
    if (member.value) methods.set(name, member.value);
    members.set(name, needsInstance ? runOnInstance(name, member, instanceFor) : member);
  }
  for (const name of fields) {
    members.set(name, {
      get() {
        return instanceFor(this, name).read(name);
      },
      set(value) {
        Reflect.set(instanceFor(this, name).object, name, value);
      },
    });
  }
  return { members, samples };
}

function functionFieldsOf(source: Class, instance: object): Map<MemberName, Method> {
  const found = new Map<MemberName, Method>();
  for (const name of Reflect.ownKeys(instance)) {
    const fn = methodIn(Object.getOwnPropertyDescriptor(instance, name));
    // A function with members, such as an HTTP client, is an object in its own right, unless it was written as a method.
    const isMethod = () => annotationsOf(source, name).length > 0 || methodIn(findCore(source.prototype, name));
    if (fn && (Object.keys(fn).length === 0 || isMethod())) found.set(name, fn);
  }
  return found;
}

/** Undoes what hides a method from advice, where another decorator has wrapped it or made it an accessor. */
function asWritten(
  source: Class,
  name: MemberName,
  member: PropertyDescriptor,
): { member: PropertyDescriptor; sample?: Method } {
  const owner = chainOf(source.prototype).find((next) => ownCore(next, name))!;
  const written = writtenMethod(owner, name);
  const method = methodIn(member);
  const async = isWrittenAsync(source.prototype, name);
  if (!written || (method && (isAsync(method) || !async))) return { member };
  const call: Method = function (...args) {
    return Reflect.apply(method!, this, args);
  };
  const value = withSignatureOf(call, name, written, async);
  if (method) return { member: { value: Object.assign(value, method) } };
  return { member: { ...member, get: withoutCachingOnHost(name, member) }, sample: value };
}

/** A binding decorator's getter stores the bound method on the receiver, where it would hide the advised one. */
function withoutCachingOnHost(name: MemberName, member: PropertyDescriptor) {
  const cached = new WeakMap<object, unknown>();
  return function (this: object): unknown {
    if (cached.has(this)) return cached.get(this);
    const hadOwn = Object.getOwnPropertyDescriptor(this, name);
    const value: unknown = member.get!.call(this);
    if (!sameMember(hadOwn, Object.getOwnPropertyDescriptor(this, name))) {
      cached.set(this, value);
      if (hadOwn) Reflect.defineProperty(this, name, hadOwn);
      else Reflect.deleteProperty(this, name);
    }
    return value;
  };
}

/** Only a real instance of the mixin has its `#private` members, so that is what such a member must get for `this`. */
function runOnInstance(
  name: MemberName,
  member: PropertyDescriptor,
  instanceFor: (receiver: unknown, name: MemberName) => MixinInstance,
): PropertyDescriptor {
  const moved = Object.entries(member).map(([key, part]: [string, unknown]) => {
    if (typeof part !== 'function') return [key, part];
    const method: Method = function (...args) {
      const instance = instanceFor(this, name).object;
      const result: unknown = Reflect.apply(part, instance, args);
      return result === instance ? this : result;
    };
    return [key, withSignatureOf(method, name, part as Method)];
  });
  return Object.fromEntries(moved);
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

// The one place where a guard is enforced. A guarded method is replaced, on the class that declares it, by a gate, and
// only the gate holds the body. So however the method is reached, the call comes to `enter`.
import { HeddleError } from '../../errors/heddle-error.js';
import { warn } from '../../support/reports.js';
import {
  classOf,
  gateBodies,
  getPrototype,
  isClass,
  isObject,
  lineage,
  nameOfMember,
  sourceOf,
} from '../reflect/classes.js';
import type { MemberName } from '../reflect/classes.js';
import { wrapperFor } from '../reflect/function-traits.js';
import { isAsync, type Method } from '../reflect/functions.js';
import { shared } from '../reflect/shared-state.js';
import { Passes } from './passes.js';
import { className, classHooks, wovenPrototypes } from './state.js';
import type { Gate, GateKeeper, GuardedMethod, WovenKeeper } from './state.js';

/** An open app, as a gate sees it. It is asked about receivers for which no app has woven the method. */
export interface GateHost {
  /** Answers for an object that the app is still constructing. */
  constructing(gate: Gate, receiver: unknown): GateKeeper | undefined;
  /** Answers for an object whose class the app takes on only now, or is about to. */
  adopting?(gate: Gate, receiver: object): GateKeeper | undefined;
  /** The beans that the method may have been taken off: one for each set of guards among them. */
  detachedFrom(gate: Gate, receiver: unknown): readonly GateKeeper[];
  /** Hears that a gate ran its body on an object that no app knows. Returns whether it cares. */
  noteUnknown(gate: Gate, receiver: unknown): boolean;
}

/** A call that has met its guards, and the gates that it has come through since. */
interface Admitted {
  readonly method: GuardedMethod;
  readonly through: readonly Gate[];
}

const gates = shared('gates', () => new WeakMap<object, Gate>());
const gateNames = shared('gateNames', () => new Set<MemberName>());
const passes = Passes.shared<Admitted>();
/** Held weakly, so that an app which is dropped without being closed can be collected. */
const openApps = shared('openApps', () => new Set<WeakRef<GateHost>>());
/** Whether a method that runs bare may still mean that the process lacks an app altogether. */
const noApp = shared('noApp', () => ({ mayWarn: true }));
/** Beans without any advice. For those that are made too often to be listed, it has their class's prototype. */
const unadvisedBeans = shared('unadvisedBeans', () => new WeakSet<object>());
/** The host of each mixin's own instance. A method that runs on such an instance belongs to the host. */
export const mixinHosts = shared('mixinHosts', () => new WeakMap<object, object>());

function enter(gate: Gate, receiver: unknown, args: readonly unknown[]): unknown {
  const subject = hostOf(receiver);
  const admitted = passes.take(
    subject,
    ({ method }) => method.covers(gate),
    ({ through }) => !through.includes(gate),
  );
  // The call comes from inside this method's own advice, through `super` or another library's wrapper.
  if (admitted) return runBody(gate, admitted.method, receiver, args, admitted.through);

  const keeper = keeperFor(gate, subject);
  if (keeper) {
    const guarded = keeper.guardsAt(gate, subject);
    if (guarded) return guarded(receiver as object, args);
  } else if (isUnadvisedBean(subject)) refuseIfGuarded(gate, subject);
  else if (gate.annotations.length > 0) {
    askOpenApps((app) => app.noteUnknown(gate, subject));
    if (noApp.mayWarn && openApps.size === 0) warnOfNoApp(gate, subject);
  }
  return Reflect.apply(gate.body, receiver, args);
}

/** Once, and only in production: elsewhere nothing tells a forgotten app from a unit test. */
function warnOfNoApp({ key, annotations }: Gate, receiver: unknown): void {
  if (process.env.NODE_ENV !== 'production') return;
  noApp.mayWarn = false;
  const type = isClass(receiver) ? receiver : classOf(receiver);
  const method = `${type ? `${className(type)}.` : ''}${nameOfMember(key)}`;
  const summary = `${method} ran without the advice of @${annotations[0]!.name}, since no app has been started.`;
  const hint =
    'In Nest, add HeddleModule.forRoot({ … }) to the imports of the root module. Elsewhere, await createApp() first.';
  warn(undefined, new HeddleError('ANNOTATION_UNADVISED', summary, { hint }));
}

/** Runs the body for a call that has met the guards of `method`. */
export function runBody(
  gate: Gate,
  method: GuardedMethod,
  receiver: unknown,
  args: readonly unknown[],
  through: readonly Gate[] = [],
): unknown {
  if (!method.goesOnFrom(gate)) return Reflect.apply(gate.body, receiver, args);
  return withPass(method, receiver, () => Reflect.apply(gate.body, receiver, args), false, [...through, gate]);
}

/**
 * Runs `work`, which leads to the method's gate, for a call that has met its guards.
 *
 * @param isDirect Whether it comes to the gate before any `await`.
 */
export function withPass(
  method: GuardedMethod,
  receiver: unknown,
  work: () => unknown,
  isDirect: boolean,
  through: readonly Gate[] = [],
): unknown {
  return passes[method.isAsync && !isDirect ? 'untilSettled' : 'during'](hostOf(receiver), { method, through }, work);
}

/** For a bean that has no advice for the gate: throws if an annotation says that it must. */
export function refuseIfGuarded(gate: Gate, bean: unknown): void {
  const type = classOf(bean);
  const { declarer } = gate;
  const isHeir =
    isClass(declarer) && (bean === declarer || bean instanceof declarer || (type && lineage(type).includes(declarer)));
  // An annotation on a class need not cover each of its methods, and the boot has checked that it covers one.
  const unmet = gate.annotations.find(({ isGuard, onClass }) => isGuard && !(onClass && isHeir));
  if (!unmet) return;
  const [owner, key] = [type ? className(type) : 'a bean', nameOfMember(gate.key)];
  const summary = `${key}() did not run on ${owner}: @${unmet.name} is enforced, and meets no advice there.`;
  throw new HeddleError('ANNOTATION_UNADVISED', summary, {
    hint: `The method came from another class, and a wrapper may hide its annotation. Write @${unmet.name} on the method of ${owner} too.`,
  });
}

function keeperFor(gate: Gate, receiver: unknown): GateKeeper | undefined {
  const woven = wovenKeeperOf(gate, receiver);
  if (woven?.has(gate)) return woven;
  const isStranger = !woven && isObject(receiver) && !isUnadvisedBean(receiver);
  return (
    askOpenApps((app) => app.constructing(gate, receiver)) ??
    (isStranger ? askOpenApps((app) => app.adopting?.(gate, receiver)) : undefined) ??
    detachedKeeperOf(gate, receiver) ??
    woven
  );
}

/** For a method that is called without its bean, as by an emitter. Nothing says which bean it came from. */
function detachedKeeperOf(gate: Gate, receiver: unknown): GateKeeper | undefined {
  const keepers: GateKeeper[] = [];
  askOpenApps((app) => void keepers.push(...app.detachedFrom(gate, receiver)));
  if (keepers.length <= 1) return keepers[0];
  const summary = `${nameOfMember(gate.key)}() did not run: it was called without its bean, and the beans that have it differ in their guards or their app.`;
  const refuse = () => {
    throw new HeddleError('CANNOT_WEAVE', summary, { hint: 'Bind the method to its bean.' });
  };
  return { guardsAt: () => refuse };
}

function wovenKeeperOf({ isStatic }: Gate, receiver: unknown): WovenKeeper | undefined {
  for (let next = isObject(receiver) ? receiver : null; next !== null; next = getPrototype(next)) {
    const hooks = wovenPrototypes.get(next) ?? classHooks.get(next);
    // An older copy of Heddle knows nothing of gates.
    if (hooks) return hooks.keeperOf?.(receiver as object, isStatic);
  }
  return undefined;
}

/** Such a bean may still come to a gate, through a wrapped copy of a method, and must not pass for a plain object. */
export function noteUnadvised(beanOrPrototype: object | null): void {
  if (beanOrPrototype && gateNames.size > 0) unadvisedBeans.add(beanOrPrototype);
}

function isUnadvisedBean(receiver: unknown): boolean {
  return isObject(receiver) && (unadvisedBeans.has(receiver) || unadvisedBeans.has(getPrototype(receiver)!));
}

function hostOf(receiver: unknown): unknown {
  return mixinHosts.get(receiver as object) ?? receiver;
}

/** The first answer. */
function askOpenApps<T>(ask: (app: GateHost) => T): T | undefined {
  for (const ref of openApps) {
    const app = ref.deref();
    if (!app) openApps.delete(ref);
    const answer = app && ask(app);
    if (answer) return answer;
  }
  return undefined;
}

/** Has gates ask the app, until the function that it returns is called. */
export function addOpenApp(app: GateHost): () => void {
  const ref = new WeakRef(app);
  openApps.add(ref);
  noApp.mayWarn = false;
  return () => {
    openApps.delete(ref);
    if (openApps.size === 0) passes.release();
  };
}

export type GatePlace = Pick<Gate, 'declarer' | 'key' | 'access' | 'isStatic'>;

/**
 * @param wrapsGate Whether `body` may be a wrapper around another gate.
 * @param boundTo The receiver of every call, for a body that is bound to it.
 */
export function createGate(body: Method, place: GatePlace, wrapsGate: boolean, boundTo?: unknown): Gate {
  const fn = wrapperFor(body, (receiver, args) => enter(gate, boundTo ?? receiver, args), isAsync(body));
  // A method that is mixed in or copied takes its `super` along, which no prototype of the bean shows.
  const mayCallGate = wrapsGate || gates.has(body) || /\bsuper\b/.test(sourceOf(body));
  const gate = registerGate({ annotations: [], ...place, body, fn, mayCallGate });
  return gate;
}

export function registerGate(gate: Gate): Gate {
  gates.set(gate.fn, gate);
  gateBodies.set(gate.fn, gateBodies.get(gate.body) ?? gate.body);
  gateNames.add(gate.key);
  return gate;
}

export function gateOf(fn: unknown): Gate | undefined {
  return gates.get(fn as object);
}

/** Whether any class has a gate of that name. If not, no call of such a method needs a pass. */
export function hasGateNamed(key: MemberName): boolean {
  return gateNames.has(key);
}

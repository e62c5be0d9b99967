// The join points of one bean or one woven class, each with its present advice. A caller may keep a wrapper, so an
// entry stays up to date even after its member has gone.
import type { AnnotationUse } from '../../meta/metadata/annotations.js';
import type { MemberName } from '../../meta/reflect/classes.js';
import {
  declaredMember,
  prototypesOf,
  refuseIfGuarded,
  runBody,
  type Gate,
  type WovenKeeper,
} from '../../meta/weaving-support.js';
import { candidatesFor, EMPTY_CHAIN, type AdviceChain } from '../advice/chain.js';
import {
  ALL_SERVED,
  chainOfCall,
  mayCarryEnforced,
  rowAtGate,
  rowOf,
  unservedOnClass,
  type Row,
} from '../advice/guards.js';
import { JoinPointStaticPart, type Step } from '../advice/join-point.js';
import { withOwn, type WeaveTarget } from '../analysis/bean-methods.js';
import { bootRowsOf } from '../analysis/rows.js';
import { AdvisedMethod, coversGate, declarerIndex } from '../invocation/advised-method.js';
import { interpret } from '../invocation/interpret.js';
import { isInstanceMethod, type Shadow } from '../pointcut/facts.js';
import type { WeavingContext } from './context.js';
import { shadowAt } from './gates.js';

export type MemberId = Pick<Shadow, 'key' | 'access' | 'isStatic'>;

interface Entry {
  readonly advised: AdvisedMethod;
  /** `own`: an object has it. `dynamic`: a missing hook answers it. `former`: a metaclass has taken it off the class. */
  kind: 'declared' | 'former' | 'own' | 'dynamic' | 'at gate';
  /** Whether it has ever met the advice of an enforced annotation on its class. */
  wasServed: boolean;
}

/** A missing hook can answer any number of names, so only this many are remembered. */
const MOST_DYNAMIC_METHODS = 1000;
const MOST_SEARCHED = 16;
const NONE: readonly never[] = [];

export class MemberTable implements WovenKeeper {
  /** Counts the changes to all tables, for whoever remembers what it found in them. */
  static revision = 0;

  /** The members that the class has now. Only those with advice have an entry. */
  declared: readonly Shadow[] = NONE;
  /** The members that objects have of their own. Two objects may differ in what they keep under one name. */
  own: readonly Shadow[] = NONE;
  /** The enforced annotations on the class that no advice serves. While there is one, no method runs. */
  unserved: ReadonlySet<AnnotationUse> = ALL_SERVED;
  #entries: Entry[] = [];
  /** Only for a table with many entries: most beans have few, and an app may have very many beans. */
  #byKey: Map<MemberName, Entry[]> | undefined;
  #dynamicCount = 0;
  #atGates: WeakMap<Gate, Step | undefined> | undefined;
  #ownGates: WeakSet<Gate> | undefined;

  constructor(
    readonly context: WeavingContext,
    readonly target: WeaveTarget,
  ) {}

  /**
   * Works out every chain again, and returns the rows of the declared members that are guarded.
   *
   * @param others Members that are in another table, and may serve an annotation on the class.
   */
  update(declared: readonly Shadow[], others: readonly Shadow[] = NONE): Row[] {
    const { context, target, own } = this;
    const { lastOpen } = context.advice;
    MemberTable.revision++;
    this.declared = declared;
    this.#atGates = undefined;
    const earlier = this.#entries.length > 0 ? this.#entries.slice() : NONE;
    const rows = earlier.length + others.length === 0 ? bootRowsOf(context.advice, target, declared) : undefined;
    this.unserved =
      !rows && mayCarryEnforced(target, own)
        ? unservedOnClass(lastOpen, target, [...others, ...withOwn(declared, own)])
        : ALL_SERVED;
    for (const entry of earlier) if (entry.kind === 'declared') entry.kind = 'former';
    const candidates = rows ? NONE : candidatesFor(lastOpen, target, declared);
    const guarded: Row[] = [];
    declared.forEach((method, at) => {
      const known = earlier.length > 0 ? this.#known(method, 'former') : undefined;
      if (known) known.kind = 'declared';
      const row = rows?.[at] ?? this.#rowFor(method, known, candidates);
      if (row.guards.length > 0) guarded.push(row);
      else if (!known && row.chain === EMPTY_CHAIN && !context.observers.select(row)) return;
      this.#setRow(known ?? this.#add(method, 'declared'), row);
    });
    for (const entry of earlier) if (entry.kind !== 'declared') this.#refresh(entry);
    return guarded;
  }

  /** The member that the class has now, with or without advice. */
  find(id: MemberId): AdvisedMethod | undefined {
    const fits = ({ key, access, isStatic }: MemberId) =>
      key === id.key && access === id.access && !isStatic === !id.isStatic;
    const known = this.#named(id.key).find(({ kind, advised }) => kind === 'declared' && fits(advised.method));
    const method = !known && this.declared.find(fits);
    return (method ? this.#add(method, 'declared') : known)?.advised;
  }

  /** The same, for one of `declared`. */
  of(method: Shadow): AdvisedMethod {
    return (this.#known(method, 'declared') ?? this.#add(method, 'declared')).advised;
  }

  advises(method: Shadow): boolean {
    return this.#known(method, 'declared')?.advised.isAdvised ?? false;
  }

  hasOwn(method: Shadow): boolean {
    return this.#known(method, 'own') !== undefined;
  }

  /** The advice for a member that no prototype shows. */
  undeclared(method: Shadow, kind: 'own' | 'dynamic' | 'at gate'): AdvisedMethod {
    const known = this.#known(method, kind);
    if (known) return known.advised;
    const isKept = kind !== 'dynamic' || this.#dynamicCount++ < MOST_DYNAMIC_METHODS;
    const entry = this.#add(method, kind, isKept);
    if (kind === 'own') [this.own, this.#atGates] = [[...this.own, method], undefined];
    this.#refresh(entry);
    return entry.advised;
  }

  /** Those of that kind that have advice. */
  advised(kind: Entry['kind'] = 'declared'): AdvisedMethod[] {
    return this.#entries
      .filter((entry) => entry.kind === kind && entry.advised.isAdvised)
      .map(({ advised }) => advised);
  }

  /** The chains, if not empty or if observed, of placeholders for methods that are not known yet. */
  chainsFor(placeholders: readonly Shadow[]): AdviceChain[] {
    const { advice } = this.context;
    return placeholders.flatMap((method) => {
      const row = this.#rowFor(method);
      const chain = chainOfCall(advice, row);
      return chain !== EMPTY_CHAIN || this.context.observers.select(row) ? chain : NONE;
    });
  }

  has(gate: Gate): boolean {
    if (this.#ownGates?.has(gate)) return true;
    const method = this.#methodAt(gate);
    if (!method) return false;
    // The name alone does not tell: an emitter may have a `close` of its own, and call another bean's.
    const isCopy = (holder: object) => declaredMember(holder, method.key)?.value === gate.fn;
    if (declarerIndex(method, gate) === -1 && !prototypesOf(this.target.base).some(isCopy)) return false;
    (this.#ownGates ??= new WeakSet()).add(gate);
    return true;
  }

  guardsAt(gate: Gate, receiver: unknown): Step | undefined {
    const known = (this.#atGates ??= new WeakMap<Gate, Step | undefined>());
    if (known.has(gate)) return known.get(gate);
    const { context, target } = this;
    const method = this.#methodAt(gate);
    if (!method) {
      refuseIfGuarded(gate, receiver);
      return undefined;
    }
    const guarded = shadowAt(context.advice, target, method, gate, this.unserved);
    const declared = guarded === method && this.declared.includes(method) && this.of(method);
    const advised = declared || (guarded && this.undeclared(guarded, 'at gate'));
    if (!advised || advised.gateChain === EMPTY_CHAIN) return known.set(gate, undefined).get(gate);
    const body: Step = (self, args) => runBody(gate, advised, self, args);
    return known.set(gate, interpret(advised.staticPart, advised.gateChain, body, context.flows)).get(gate);
  }

  #methodAt(gate: Gate): Shadow | undefined {
    const covering = [...this.declared, ...this.own].filter((each) => coversGate(this.target, each, gate));
    return covering.find(({ key }) => key === gate.key) ?? covering[0];
  }

  /** The entries among which those of that name are. */
  #named(key: MemberName): readonly Entry[] {
    return this.#byKey ? (this.#byKey.get(key) ?? NONE) : this.#entries;
  }

  #known(method: Shadow, kind: Entry['kind']): Entry | undefined {
    const entries = this.#named(method.key);
    for (let at = 0; at < entries.length; at++) {
      const { advised } = entries[at]!;
      if (entries[at]!.kind === kind && advised.method.key === method.key && sameMethod(method, advised.method))
        return entries[at];
    }
    return undefined;
  }

  #add(method: Shadow, kind: Entry['kind'], isKept = true): Entry {
    const advised = new AdvisedMethod(new JoinPointStaticPart(this.target, method), this.context.flows);
    const entry = { advised, kind, wasServed: false };
    if (!isKept) return entry;
    // A push onto an empty array would make room for many.
    if (this.#entries.length === 0) this.#entries = [entry];
    else this.#entries.push(entry);
    if (this.#entries.length <= MOST_SEARCHED) return entry;
    const added = this.#byKey ? [entry] : this.#entries;
    const byKey = (this.#byKey ??= new Map<MemberName, Entry[]>());
    for (const each of added)
      byKey.set(each.advised.method.key, [...(byKey.get(each.advised.method.key) ?? NONE), each]);
    return entry;
  }

  #refresh(entry: Entry): void {
    this.#setRow(entry, this.#rowFor(entry.advised.method, entry));
  }

  #rowFor(
    method: Shadow,
    entry?: Entry,
    candidates = candidatesFor(this.context.advice.lastOpen, this.target, [method]),
  ): Row {
    const { context, target } = this;
    const isFormer = entry?.kind === 'former';
    // An annotation on a class is meant for its instance methods. It stops another member only if that has lost its advice.
    const isUnder = entry?.wasServed || (!isFormer && isInstanceMethod(method));
    const unserved = isFormer ? unservedOnClass(context.advice.lastOpen, target, [method]) : this.unserved;
    return rowOf(context.advice, candidates, target, method, isUnder ? unserved : ALL_SERVED);
  }

  #setRow(entry: Entry, row: Row): void {
    const { advice } = this.context;
    const watches = this.context.observers.watchesOn(row);
    if (row.guards.length === 0 && !advice.closed) return entry.advised.setChains(row.chain, EMPTY_CHAIN, watches);
    entry.wasServed ||= row.guards.some((guard) => guard.kind === 'annotation' && guard.onClass && guard.isMet);
    entry.advised.setChains(chainOfCall(advice, row), chainOfCall(advice, rowAtGate(row)), watches);
  }
}

/** The beans that hold the advice of these chains. */
export function adviceBeansOf(chains: readonly AdviceChain[]): readonly string[] {
  let names: Set<string> | undefined;
  for (const { entries } of chains)
    for (const { advice } of entries) if (advice.body.bean !== undefined) (names ??= new Set()).add(advice.body.bean);
  return names ? [...names] : NONE;
}

function sameMethod(a: Shadow, b: Shadow): boolean {
  if (a === b) return true;
  const same = <T>(x: readonly T[], y: readonly T[]) => x.length === y.length && x.every((item, i) => item === y[i]);
  return (
    a.access === b.access &&
    !a.isStatic === !b.isStatic &&
    a.async === b.async &&
    a.length === b.length &&
    same(a.names, b.names) &&
    same(a.declarers, b.declarers) &&
    same(a.annotations, b.annotations) &&
    same(a.classAnnotations, b.classAnnotations)
  );
}

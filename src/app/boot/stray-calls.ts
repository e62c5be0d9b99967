// What an open app answers when a gate is called on an object for which no app has woven that method.
import { isDeepStrictEqual, types } from 'node:util';
import { sameChain } from '../../aop/advice/chain.js';
import { ranOnUnknownObject, usedTooEarly } from '../../aop/advice/errors.js';
import { enforcedByClass, rowOf } from '../../aop/advice/guards.js';
import { earlyUseRows } from '../../aop/analysis/early-uses.js';
import { coversGate, declarerIndex, declares } from '../../aop/invocation/advised-method.js';
import { signatureOf, subjectOf } from '../../aop/pointcut/facts.js';
import type { Weaver } from '../../aop/weaver.js';
import { MemberTable } from '../../aop/weaving/member-table.js';
import type { HeddleError } from '../../errors/heddle-error.js';
import { about } from '../../errors/subjects.js';
import { isGuard, type AnnotationUse } from '../../meta/metadata/annotations.js';
import { classOf, getPrototype, isClass, isObject, lineage } from '../../meta/reflect/classes.js';
import { isHandedOn } from '../../meta/reflect/constructor-uses.js';
import { isAsync } from '../../meta/reflect/functions.js';
import { callAgain, refuseIfGuarded, type Gate, type GateHost, type GateKeeper } from '../../meta/weaving-support.js';
import { isPlainObject } from '../../support/values.js';
import type { Construction, Constructions } from './constructions.js';

export class StrayCalls implements GateHost {
  /** Set while the app runs, outside the environment `test`: a unit test expects what it makes with `new` to run bare. */
  warnsOfUnknown = false;
  /** The prototypes and the messages that it has warned of. */
  readonly #warned = { prototypes: new WeakSet<object>(), messages: new Set<string>() };
  readonly #holders = new WeakMap<Gate, { readonly revision: number; readonly tables: readonly MemberTable[] }>();

  /** @param emit Gives a warning that never fails a boot, not even a strict one. */
  constructor(
    private readonly weaver: Weaver,
    private readonly constructions: Constructions,
    private readonly emit: (warning: HeddleError) => void,
  ) {}

  constructing(gate: Gate, receiver: unknown): GateKeeper | undefined {
    const construction = isObject(receiver) && this.constructions.of(receiver);
    return construction ? { guardsAt: () => this.#duringConstruction(construction, gate, receiver) } : undefined;
  }

  adopting(gate: Gate, receiver: object): GateKeeper | undefined {
    if (!this.weaver.adopt(gate, receiver)) return undefined;
    return { guardsAt: () => (target, args) => callAgain(gate, target, args) };
  }

  detachedFrom(gate: Gate, receiver: unknown): readonly GateKeeper[] {
    const type = gate.isStatic ? receiver : classOf(receiver);
    if (isClass(type) && (gate.isStatic || lineage(type).some((owner) => declares(owner, gate)))) return [];
    // A plain object may be a test's fake `this`, and an object with a member of that name may have borrowed the method.
    // They stand for a bean only where its source hints that it hands the method on. A Proxy that shows no such class
    // is a view, such as Prisma's `tx`.
    const isInDoubt =
      !gate.isStatic &&
      isObject(receiver) &&
      (types.isProxy(receiver)
        ? gate.key in (getPrototype(receiver) ?? {})
        : isPlainObject(receiver) || gate.key in receiver);
    const distinct: MemberTable[] = [];
    for (const table of this.#holdersOf(gate)) {
      if (isInDoubt && !isHandedOn(table.target.type.type, gate.key)) continue;
      if (!distinct.some((other) => sameGuards(table, other, gate))) distinct.push(table);
    }
    return distinct;
  }

  /** The beans and woven classes that have the gate's method, and guard it. */
  #holdersOf(gate: Gate): readonly MemberTable[] {
    const known = this.#holders.get(gate);
    if (known?.revision === MemberTable.revision) return known.tables;
    const guards = (table: MemberTable) =>
      table.declared.some((each) => coversGate(table.target, each, gate) && declarerIndex(each, gate) !== -1) &&
      table.guardsAt(gate, undefined);
    const tables = this.weaver.table.memberTables().filter(guards);
    this.#holders.set(gate, { revision: MemberTable.revision, tables });
    return tables;
  }

  noteUnknown(gate: Gate, receiver: unknown): boolean {
    const kind = isClass(receiver) ? receiver.prototype : (isObject(receiver) && getPrototype(receiver)) || gate;
    if (!this.warnsOfUnknown || this.#warned.prototypes.has(kind)) return this.warnsOfUnknown;
    this.#warned.prototypes.add(kind);
    this.emit(ranOnUnknownObject(isClass(receiver) ? receiver : classOf(receiver), gate));
    return true;
  }

  #duringConstruction({ bean, hooks, refuse }: Construction, gate: Gate, receiver: object) {
    const { advice, finder } = this.weaver;
    const owner = finder.target([bean.name, ...bean.aliases], bean.type, getPrototype(receiver));
    const method = finder.inherited(owner).find((each) => coversGate(owner, each, gate));
    if (!method && !gate.isStatic) refuseIfGuarded(gate, receiver);
    const row = method && rowOf(advice, advice.all, owner, method);
    if (!row || row.guards.length === 0) return undefined;
    // A guard on a whole class is not meant for the helpers that build an instance.
    const isCertain = method.annotations.some(({ annotation }) => isGuard(annotation));
    const report = about(
      usedTooEarly(signatureOf(owner, method), row.chain, { kind: 'called', isCertain }),
      subjectOf(owner, method),
    );
    if (isCertain) return () => refuse(report, isAsync(gate.fn));
    const { messages } = this.#warned;
    if (hooks.includes(gate.key) || messages.size === messages.add(report.message).size) return undefined;
    // What the class's source shows is the boot's to report, where `strict` may make a fault of it.
    const shown = earlyUseRows(advice, { bean: owner, methods: [method] });
    if (!shown.some(({ unreachableBecause }) => unreachableBecause?.kind === 'called')) this.emit(report);
    return undefined;
  }
}

/** The same advice may ask for another role, so the annotations' values count too. */
function sameGuards(a: MemberTable, b: MemberTable, gate: Gate): boolean {
  const [first, second] = [a.find(gate), b.find(gate)];
  if (!first || !second) return first === second;
  const uses = [first, second].flatMap(({ method, staticPart: { bean } }) => [
    ...method.annotations,
    ...bean.type.annotations,
    ...enforcedByClass(bean, method),
  ]);
  const agree = ({ annotation }: AnnotationUse) =>
    isDeepStrictEqual(first.staticPart.valuesOf(annotation), second.staticPart.valuesOf(annotation));
  return sameChain(first.gateChain, second.gateChain) && uses.every(agree);
}

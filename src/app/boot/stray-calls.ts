// What an open app answers when a gate is called on an object that no app has woven.
import { types } from 'node:util';
import { EMPTY_CHAIN, sameChain } from '../../aop/advice/chain.js';
import { ranOnUnknownObject, usedTooEarly } from '../../aop/advice/errors.js';
import { rowOf } from '../../aop/advice/guards.js';
import { earlyUseRows } from '../../aop/analysis/early-uses.js';
import { coversGate, declarerIndex } from '../../aop/invocation/advised-method.js';
import { signatureOf } from '../../aop/pointcut/facts.js';
import type { Weaver } from '../../aop/weaver.js';
import type { MemberTable } from '../../aop/weaving/member-table.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { isGuard } from '../../meta/metadata/annotations.js';
import { classOf, getPrototype, isClass, isObject, nameOfMember, type Class } from '../../meta/reflect/classes.js';
import { isHandedOn } from '../../meta/reflect/constructor-uses.js';
import { isAsync } from '../../meta/reflect/functions.js';
import { refuseIfGuarded, type Gate, type GateHost, type GateKeeper } from '../../meta/weaving-support.js';
import type { Construction, Constructions } from './constructions.js';

export class StrayCalls implements GateHost {
  /** Set while the app runs, outside the environment `test`: a unit test expects what it makes with `new` to run bare. */
  warnsOfUnknown = false;
  /** The prototypes and the messages that it has warned of. */
  readonly #warned = { prototypes: new WeakSet<object>(), messages: new Set<string>() };
  readonly #detached = new WeakMap<Gate, MemberTable | undefined>();

  /** @param emit Gives a warning that never fails a boot, not even a strict one. */
  constructor(
    private readonly weaver: Weaver,
    private readonly constructions: Constructions,
    private readonly emit: (warning: HeddleError) => void,
  ) {}

  keeperOf(gate: Gate, receiver: unknown): GateKeeper | undefined {
    const construction = isObject(receiver) && this.constructions.of(receiver);
    if (construction) return { guardsAt: () => this.#duringConstruction(construction, gate, receiver) };
    const prototype = isObject(receiver) && getPrototype(receiver);
    if (gate.isStatic ? isClass(receiver) : prototype && gate.key in prototype) return undefined;
    // The method was taken off its object. A test may give it a fake `this`, so another receiver stands for a bean only
    // if the class itself hands the method on, as by `bus.on('x', this.purge)`, or if it is a view such as Prisma's `tx`.
    const mayBeBean = (type: Class) =>
      gate.isStatic || !isObject(receiver) || types.isProxy(receiver) || isHandedOn(type, gate.key);
    const guards = (table: MemberTable) =>
      table.declared.some((each) => coversGate(table.target, each, gate) && declarerIndex(each, gate) !== -1) &&
      mayBeBean(table.target.type.type) &&
      table.guardsAt(gate, receiver);
    const known = this.#detached.get(gate);
    if (known && guards(known)) return known;
    const tables = this.weaver.table.memberTables().filter(guards);
    const [first, ...others] = tables.map((table) => table.find(gate)?.gateChain ?? EMPTY_CHAIN);
    if (!others.every((chain) => sameChain(chain, first!))) return { guardsAt: () => refusalOfDetached(gate) };
    return this.#detached.set(gate, tables[0]).get(gate);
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
    const report = usedTooEarly(signatureOf(owner, method), row.chain, { kind: 'called', isCertain });
    if (isCertain) return () => refuse(report, isAsync(gate.fn));
    const { messages } = this.#warned;
    if (hooks.includes(gate.key) || messages.size === messages.add(report.message).size) return undefined;
    // What the class's source shows is the boot's to report, where `strict` may make a fault of it.
    const shown = earlyUseRows(advice, { bean: owner, methods: [method] });
    if (!shown.some(({ unreachableBecause }) => unreachableBecause?.kind === 'called')) this.emit(report);
    return undefined;
  }
}

function refusalOfDetached({ key }: Gate) {
  const summary = `${nameOfMember(key)}() did not run: it was called without its bean, and the beans that have it differ in their guards.`;
  return () => {
    throw new HeddleError('CANNOT_WEAVE', summary, { hint: 'Bind the method to its bean.' });
  };
}

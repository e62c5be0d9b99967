// What an open app answers when a gate is called on an object that no app has woven.
import type { HeddleError } from '../errors/heddle-error.js';
import { isGuard } from '../meta/metadata/annotations.js';
import { classOf, getPrototype, isClass, isObject } from '../meta/reflect/classes.js';
import { isAsync } from '../meta/reflect/functions.js';
import { refuseIfGuarded, type Gate, type GateHost, type GateKeeper } from '../meta/weaving-support.js';
import { ranOnUnknownObject, usedTooEarly } from './advice/errors.js';
import { rowOf } from './advice/guards.js';
import { earlyUseRows } from './analysis/early-uses.js';
import { coversGate, declarerIndex } from './invocation/advised-method.js';
import { signatureOf } from './pointcut/facts.js';
import type { WeavingContext } from './weaving/context.js';
import type { Advisable } from './weaving/instance-tracker.js';
import type { MemberTable } from './weaving/member-table.js';

/** The making of one instance, which has no advice yet. */
export interface Construction {
  readonly bean: Advisable;
  /** Fails it. Throws, unless the call is async: nobody may be there to catch its rejection. */
  readonly refuse: (fault: HeddleError, isAsync: boolean) => unknown;
  readonly warn: (warning: HeddleError, key: Gate['key']) => void;
}

export class StrayCalls implements GateHost {
  /** Set while the app runs, outside the environment `test`. */
  warn: ((warning: HeddleError) => void) | undefined;
  readonly #warned = new WeakSet<object>();
  readonly #detached = new WeakMap<Gate, MemberTable | undefined>();

  constructor(
    private readonly context: WeavingContext,
    private readonly constructionOf: (receiver: object) => Construction | undefined,
    private readonly tables: () => MemberTable[],
    /** The messages that the boot's checks and this file have given. Both may find the same call. */
    private readonly reported: Set<string>,
  ) {}

  keeperOf(gate: Gate, receiver: unknown): GateKeeper | undefined {
    const construction = isObject(receiver) && this.constructionOf(receiver);
    if (construction) return { guardsAt: () => this.#duringConstruction(construction, gate, receiver) };
    const prototype = isObject(receiver) && getPrototype(receiver);
    if (gate.isStatic ? isClass(receiver) : prototype && gate.key in prototype) return undefined;
    // The method was taken off its object, as by `bus.on('x', this.purge)`, and so may well be a bean's.
    const guards = (table: MemberTable) =>
      table.declared.some((each) => coversGate(table.target, each, gate) && declarerIndex(each, gate) !== -1) &&
      table.guardsAt(gate, receiver);
    const known = this.#detached.get(gate);
    return known && guards(known) ? known : this.#detached.set(gate, this.tables().find(guards)).get(gate);
  }

  noteUnknown(gate: Gate, receiver: unknown): boolean {
    const kind = isClass(receiver) ? receiver.prototype : (isObject(receiver) && getPrototype(receiver)) || gate;
    if (!this.warn || this.#warned.has(kind)) return this.warn !== undefined;
    this.#warned.add(kind);
    this.warn(ranOnUnknownObject(isClass(receiver) ? receiver : classOf(receiver), gate));
    return true;
  }

  #duringConstruction({ bean, refuse, warn }: Construction, gate: Gate, receiver: object) {
    const { advice, finder } = this.context;
    const owner = finder.target([bean.name, ...bean.aliases], bean.type, getPrototype(receiver));
    const method = finder.inherited(owner).find((each) => coversGate(owner, each, gate));
    if (!method && !gate.isStatic) refuseIfGuarded(gate, receiver);
    const row = method && rowOf(advice, advice.all, owner, method);
    if (!row || row.guards.length === 0) return undefined;
    // A guard on a whole class is not meant for the helpers that build an instance.
    const isCertain = method.annotations.some(({ annotation }) => isGuard(annotation));
    const report = usedTooEarly(signatureOf(owner, method), row.chain, { kind: 'called', isCertain });
    // What the class's source shows is the boot's to report, where `strict` may make a fault of it.
    const isShown = () =>
      earlyUseRows(advice, { bean: owner, methods: [method] }).some(
        ({ unreachableBecause: use }) => use?.kind === 'called',
      );
    const isNew = !this.reported.has(report.message) && (isCertain || !isShown());
    if (isNew) this.reported.add(report.message);
    if (isCertain) return () => refuse(report, isAsync(gate.fn));
    if (isNew) warn(report, gate.key);
    return undefined;
  }
}

// One app's advice: read from aspects and from configuration, checked, and kept in the order in which it runs.
import { HeddleError } from '../../errors/heddle-error.js';
import { invalid, refuseUnknownOptions } from '../../errors/options.js';
import { suggest } from '../../errors/suggest.js';
import { subjectsOf, checking, type Subject } from '../../errors/subjects.js';
import { isAsync } from '../../meta/reflect/functions.js';
import type { AnnotationUse } from '../../meta/metadata/annotations.js';
import type { Packages } from '../../meta/metadata/packages.js';
import {
  findDescriptor,
  isObject,
  lineage,
  nameOf,
  nameOfMember,
  type Class,
  type MemberName,
} from '../../meta/reflect/classes.js';
import { prototypesOf } from '../../meta/weaving-support.js';
import { AlreadyReported, attempt } from '../../support/faults.js';
import {
  ADVICE_KINDS,
  ADVICE_OPTIONS,
  readOptions,
  adviceDeclaredBy,
  pointcutsDeclaredBy,
  type AdviceDeclaration,
  type AdviceFunction,
  type AdviceKind,
  type AdviceOptions,
} from './decorators.js';
import { isGenerator } from '../../meta/reflect/function-traits.js';
import { flowsIn, ReferenceResolver } from '../pointcut/references.js';
import { isReservedName, parsePointcut } from '../pointcut/parse.js';
import type { Expression, Flow, Pointcut } from '../pointcut/tree.js';
import type { BeanFacts, Shadow } from '../pointcut/facts.js';
import type { CallTest } from '../pointcut/match.js';
import { inRunningOrder } from './order.js';
import { WARN } from './traits.js';

type AdviceEntry<Kind extends AdviceKind, Rest extends unknown[] = []> = AdviceOptions & {
  /** Lower is further outside. The default is 0. */
  readonly order?: number;
} & { readonly [K in Kind]: string } & { readonly [K in Exclude<AdviceKind, Kind>]?: never } & (
    | { readonly run: AdviceFunction<Rest>; readonly bean?: never; readonly method?: never }
    | { readonly bean: string; readonly method: string; readonly run?: never }
  );

/** Advice without decorators: one kind with its pointcut, and a function to `run` or a `method` of a `bean`. */
export type AdviceConfig =
  | AdviceEntry<'around'>
  | AdviceEntry<'before'>
  | AdviceEntry<'after'>
  | AdviceEntry<'afterReturning', [result: unknown]>
  | AdviceEntry<'afterThrowing', [error: unknown]>;

export interface AdviceHost {
  warn(warning: HeddleError): void;
  readonly packages: Packages;
  /** The singleton that holds an advice method. Cheap once the bean is ready; throws when it cannot be had. */
  adviceBean(name: string): object;
  /** Throws unless `name` is a singleton that can hold advice; gives its real name and, if declared, its class. */
  checkAdviceBean(name: string): { readonly name: string; readonly type: Class | undefined };
}

/** The object that has an advice function: an aspect, another bean, or a box around a `run` function. */
export type AdviceOwner = Record<MemberName, (...args: unknown[]) => unknown>;

/** The function that advice runs. It is read from its owner at each call, so a change to an aspect shows. */
export interface AdviceMethod {
  /** `SecurityAspect.check`, or the name of the `run` function. */
  readonly name: string;
  readonly bean: string | undefined;
  readonly key: MemberName;
  readonly subject: Subject;
  /** Unknown until a bean without a declared class has been built. */
  async: boolean | undefined;
  owner(): AdviceOwner;
  /** Nothing until `owner` has been called for a bean. */
  loadedOwner(): AdviceOwner | undefined;
}

/** In the advice entry of a cache, the key of the function that tells `explain` what a method's results vary by. */
export const VARIES_BY = Symbol.for('heddle.varyBy');
export type VariesBy = (annotations: readonly { name: string; value: unknown }[]) => readonly string[] | undefined;

/** Advice whose pointcut has been parsed, but may still refer to named pointcuts. */
interface ParsedAdvisor extends AdviceDeclaration {
  readonly body: AdviceMethod;
  /** For messages: `SecurityAspect.check` or `advice[2]`. */
  readonly where: string;
  readonly aspect: Class | undefined;
  readonly expression: Expression;
  readonly order: number;
  readonly bootOrder: number;
  readonly registration: number;
  readonly varyBy?: VariesBy | undefined;
}

/** A pointcut with its advice. */
export interface Advisor extends ParsedAdvisor {
  readonly selects: Pointcut;
  readonly flows: readonly Flow[];
}

/** What all kinds of guard have. See guards.ts. */
export interface Demand<Kind, Source> {
  readonly kind: Kind;
  readonly source: Source;
  /** The advice in the method's chain that answers it. */
  readonly metBy: readonly Advisor[];
  readonly isMet: boolean;
}

export interface RuleGuard extends Demand<
  'rule',
  { readonly name: string; readonly carries?: AnnotationUse | undefined }
> {
  /** How the method breaks the rule, in words that follow the method's name. */
  readonly breach: string | undefined;
  /** How some calls miss advice that is not known to be a check, in the same words. It is only warned of. */
  readonly gap: string | undefined;
  fault(breaches: readonly string[]): HeddleError;
}

/** What a method's row needs of the app's rules. */
export interface MethodRules {
  /** @param outOfReach Why advice cannot reach the method, if it cannot. */
  guardsOn(bean: BeanFacts, method: Shadow, chain: MetAdvice, outOfReach?: string): RuleGuard[];
}

export interface MetAdvice {
  /** One has a `test` if it runs only on some calls. */
  readonly entries: readonly { readonly advice: Advisor; readonly test: CallTest | undefined }[];
}

const ENTRY_OPTIONS = [...ADVICE_KINDS, 'run', 'bean', 'method', 'order', ...ADVICE_OPTIONS];

export class AdviceRegistry {
  /** Outermost first. The array is replaced on a change, never edited. */
  all: readonly Advisor[] = [];
  #atClose: readonly Advisor[] | undefined;
  readonly references: ReferenceResolver;
  #parsed: ParsedAdvisor[] = [];
  #registered: readonly Advisor[] = [];
  #registrations = 0;
  readonly #names = new WeakMap<Advisor, ReadonlySet<string>>();
  /** Set if the app has rules on methods. */
  rules: MethodRules | undefined;
  /** Whether there are rules on methods or entries of `annotate`, which matter even without any advice. */
  hasDeclarations = false;
  /** Whether an observer has a pointcut, and so may want a method that has no advice. */
  isObserved = false;
  /** Set for as long as requests outlive the closed app. It tells whether the caller is in one of them. */
  isInLateRequest: (() => boolean) | undefined;

  constructor(readonly host: AdviceHost) {
    this.references = new ReferenceResolver(host.packages);
  }

  get closed(): boolean {
    return this.#atClose !== undefined;
  }

  /** The same as `all` until the app closes. After that it still tells which methods were guarded. */
  get lastOpen(): readonly Advisor[] {
    return this.#atClose ?? this.all;
  }

  /** Whether nothing but an annotation that is written on it can matter to a method. */
  get isIdle(): boolean {
    return this.lastOpen.length === 0 && !this.hasDeclarations && !this.isObserved;
  }

  addAspect(bean: string, aspect: Class, order: number, bootOrder: number): HeddleError[] {
    const faults: HeddleError[] = [];
    const registration = this.#registrations++;
    const declared = pointcutsDeclaredBy(aspect);
    for (const [member, value] of new Map(declared.map((fact) => [fact.member, fact.value]))) {
      const name = nameOfMember(member!);
      const where = `${nameOf(aspect)}.${name}`;
      const expression = attempt(
        faults,
        () => {
          if (isReservedName(name)) throw badPointcutName(where, `${name}() is a designator`);
          if (declared.filter((fact) => fact.member === member).length > 1) {
            throw badPointcutName(where, 'the method carries @Pointcut more than once');
          }
          return parsePointcut(value, where);
        },
        { type: aspect, member },
      );
      this.references.define({ aspect, name, expression });
    }
    for (const { member, value } of adviceDeclaredBy(aspect)) {
      attempt(
        faults,
        () => {
          const body = this.#methodBody(bean, aspect, member!, value.kind);
          const expression = parsePointcut(value.pointcut, body.name);
          this.#parsed.push({ ...value, body, where: body.name, aspect, expression, order, bootOrder, registration });
        },
        { type: aspect, member },
      );
    }
    return faults;
  }

  addEntry(entry: unknown, where: string, bootOrder: number): HeddleError[] {
    const faults: HeddleError[] = [];
    attempt(faults, () => this.#parsed.push(this.#read(entry, where, bootOrder)), runOf(entry));
    return faults;
  }

  link(): HeddleError[] {
    const faults: HeddleError[] = [];
    for (const named of this.references.named)
      attempt(faults, () => this.references.check(named), { type: named.aspect, member: named.name });
    const linked = this.#parsed
      .splice(0)
      .flatMap((parsed) => attempt(faults, () => this.#linked(parsed), parsed.body.subject) ?? []);
    attempt(faults, () => this.insert(linked));
    // Without its advice, a boot that has failed already would report guards as missing too.
    if (this.all.length === 0) this.insert(linked.map((advice) => ({ ...advice, outside: undefined })));
    return faults;
  }

  /** Reads and links an entry without adding it. Throws its first fault. */
  prepare(entry: unknown, where: string, bootOrder: number): Advisor {
    const parsed = this.#read(entry, where, bootOrder);
    return { ...parsed, ...this.linkPointcut(parsed.expression, where), outside: this.#outsideOf(parsed) };
  }

  linkPointcut(expression: Expression, where: string): Pick<Advisor, 'selects' | 'flows'> {
    try {
      const selects = this.references.link(expression, where);
      return { selects, flows: flowsIn(selects) };
    } catch (error) {
      if (!(error instanceof AlreadyReported)) throw error;
      throw new HeddleError('POINTCUT_SYNTAX', `Bad pointcut in ${where}: it refers to a named pointcut that is bad.`);
    }
  }

  /** Throws, and adds nothing, if the options `outside` would contradict each other. */
  insert(advice: readonly Advisor[]): void {
    this.all = inRunningOrder([...this.#registered, ...advice]);
    this.#registered = [...this.#registered, ...advice];
  }

  remove(advice: Advisor): void {
    this.#registered = this.#registered.filter((other) => other !== advice);
    if (!this.closed) this.all = inRunningOrder(this.#registered);
  }

  close(): void {
    this.#atClose ??= this.all;
    this.all = [];
  }

  /** What a rule or a command may call the advice. A subclass of an aspect, such as a test's, answers to the aspect's name too. */
  namesOf(advice: Advisor): ReadonlySet<string> {
    let names = this.#names.get(advice);
    if (!names) {
      const { name, bean, key } = advice.body;
      const { host } = this;
      const type = bean === undefined ? undefined : host.checkAdviceBean(bean).type;
      const classes = type ? lineage(type).flatMap((each) => [nameOf(each), host.packages.qualifiedName(each)]) : [];
      const owners = bean === undefined ? [] : [...classes, bean];
      names = new Set([name, ...owners, ...owners.map((owner) => `${owner}.${nameOfMember(key)}`)]);
      this.#names.set(advice, names);
    }
    return names;
  }

  /** Looks at the built bean for an advice method that its declaration did not show. */
  examine({ body, kind }: Advisor): void {
    if (body.async === undefined)
      body.async = checking(body.subject, () => examine(body.owner(), body.key, body.name, kind));
  }

  #linked(parsed: ParsedAdvisor): Advisor {
    const selects = this.references.link(parsed.expression, parsed.where, parsed.aspect);
    return { ...parsed, selects, flows: flowsIn(selects), outside: this.#outsideOf(parsed) };
  }

  /** The real name of the bean in `outside`, which may be an alias. */
  #outsideOf({ outside, optional }: ParsedAdvisor): string | undefined {
    if (outside === undefined) return undefined;
    const find = () => this.host.checkAdviceBean(outside).name;
    return optional ? attempt([], find) : find();
  }

  #read(entry: unknown, where: string, bootOrder: number): ParsedAdvisor {
    if (!isObject(entry) || typeof entry === 'function') {
      throw invalid(where, 'an object such as { before: pointcut, run }', entry, 'List an aspect under "classes".');
    }
    refuseUnknownOptions(entry, ENTRY_OPTIONS, where);
    const given = entry as Readonly<Record<string, unknown>>;
    const [kind, second] = ADVICE_KINDS.filter((each) => given[each] !== undefined);
    if (!kind || second) throw invalid(where, `an object with exactly one of ${ADVICE_KINDS.join(', ')}`, entry);
    const { [kind]: pointcut, order = 0 } = given;
    if (typeof pointcut !== 'string') {
      throw invalid(`"${kind}" of ${where}`, 'a pointcut', pointcut, 'The function goes in "run".');
    }
    if (typeof order !== 'number' || Number.isNaN(order)) throw invalid(`"order" of ${where}`, 'a number', order);
    const options = { ...readOptions(given, where), varyBy: Reflect.get(entry, VARIES_BY) as VariesBy | undefined };
    const body = this.#entryBody(given, where, kind);
    const expression = checking(body.subject, () => parsePointcut(pointcut, where));
    const registration = this.#registrations++;
    return { kind, pointcut, ...options, body, where, aspect: undefined, expression, order, bootOrder, registration };
  }

  #entryBody(entry: Readonly<Record<string, unknown>>, where: string, kind: AdviceKind): AdviceMethod {
    const { run, bean, method } = entry;
    if (typeof run === 'function' && bean === undefined && method === undefined) {
      // A function written in place is called "run", which tells nobody which it is.
      const name = run.name && run.name !== 'run' ? run.name : where;
      const owner = {
        run: run as AdviceOwner[string],
        [WARN]: (warning: unknown) => this.host.warn(warning as HeddleError),
      };
      return {
        name,
        bean: undefined,
        key: 'run',
        subject: subjectOfRun(run),
        async: examine(owner, 'run', name, kind),
        owner: () => owner,
        loadedOwner: () => owner,
      };
    }
    if (run !== undefined || typeof bean !== 'string' || typeof method !== 'string') {
      throw invalid(where, 'an object with either a function in "run", or names in "bean" and "method"', entry);
    }
    const { name, type } = this.host.checkAdviceBean(bean);
    return this.#methodBody(name, type, method, kind);
  }

  #methodBody(bean: string, type: Class | undefined, key: MemberName, kind: AdviceKind): AdviceMethod {
    const name = `${(type && nameOf(type)) || bean}.${nameOfMember(key)}`;
    // It may yet turn out to be a field, or be added by a metaclass.
    const declared = type && findDescriptor(type.prototype, key);
    const async = declared ? examine(type.prototype, key, name, kind) : undefined;
    let owner: AdviceOwner | undefined;
    return {
      name,
      bean,
      key,
      subject: { type, member: key },
      async,
      owner: () => (owner ??= this.host.adviceBean(bean) as AdviceOwner),
      loadedOwner: () => owner,
    };
  }
}

function runOf(entry: unknown): Subject | undefined {
  const run: unknown = isObject(entry) && findDescriptor(entry, 'run')?.value;
  return typeof run === 'function' ? subjectOfRun(run) : undefined;
}

/** A plugin's function may stand for one of the user's. */
function subjectOfRun(fn: object): Subject {
  return subjectsOf(fn)[0] ?? { fn };
}

/** Whether the function is async; throws if it cannot serve as advice. */
function examine(owner: object, key: MemberName, name: string, kind: AdviceKind): boolean {
  const run: unknown = findDescriptor(owner, key)?.value;
  if (typeof run !== 'function') {
    const members = prototypesOf(owner).flatMap((each) => Object.getOwnPropertyNames(each));
    throw new HeddleError('INVALID_CONFIG', `The advice ${name} is not a method.`, {
      suggestions: suggest(String(key), members),
    });
  }
  if (kind !== 'around' && isGenerator(run)) {
    throw new HeddleError('INVALID_CONFIG', `The ${kind} advice ${name} is a generator, so its body would never run.`, {
      hint: 'Only around advice can be a generator: what it returns goes to the caller.',
    });
  }
  return isAsync(run);
}

function badPointcutName(where: string, problem: string): HeddleError {
  return new HeddleError('INVALID_DECORATOR', `${where} cannot name a pointcut: ${problem}.`, {
    hint: 'Give each named pointcut a method of its own, named unlike any designator.',
  });
}

import {
  checkOptions,
  createAlone,
  HeddleError,
  inspectApp,
  suggest,
  type AppConfig,
  type BeanRequest,
  type Beans,
  type Class,
  type InspectedBean,
} from '../index.js';
import { invalid, type WithoutChecks } from '../internal.js';
import { closedDouble, openDouble, type Double } from './doubles.js';

// oxlint-disable-next-line typescript/no-explicit-any -- a double of an unknown bean is called with anything
type AnyFunction = (...args: any[]) => any;

/** The part of the type of `node:test`'s functions that tests use most. Naming the real one would need `@types/node`. */
interface NodeMock {
  readonly mock: {
    readonly calls: readonly { readonly arguments: unknown[]; readonly result: unknown; readonly error: unknown }[];
    callCount(): number;
    mockImplementation(implementation: AnyFunction): void;
    mockImplementationOnce(implementation: AnyFunction, onCall?: number): void;
    resetCalls(): void;
  };
}

/** A fake needs only the members that are used. A name that is no public field of `T` and no known bean takes anything. */
type Fakes<T> = FakesFor<WithoutChecks<T>>;
type FakesFor<T> = { readonly [K in keyof T]?: Partial<WithoutChecks<T[K]>> } & {
  readonly [K in Exclude<keyof Beans, keyof T>]?: Partial<WithoutChecks<Beans[K]>>;
} & Readonly<Record<string, unknown>>;

export interface UnitOptions<Fn, Given> {
  /** What to inject as it is, by the name of the bean or of the field. */
  readonly fakes?: Given;
  /**
   * The app's config. It tells which fields are beans, which methods those have, and the settings. None of it starts,
   * and its `enhance` adds no methods. With it, a list has a double of each member and is not empty, plain data is
   * copied, and an optional bean that is missing stays undefined.
   */
  readonly config?: AppConfig;
  /** For `@Value`. They win over those of `config`. */
  readonly settings?: object;
  /** Makes one mock function: `vi.fn`, `jest.fn` or `sinon.stub`. By default `mock.fn` of `node:test`. */
  readonly fn?: Fn;
}

export interface Unit<T, Mock = NodeMock, Given = object> extends AsyncDisposable {
  readonly bean: T;
  /** What was injected for that field, bean or class. */
  readonly fake: {
    <Name extends keyof Given>(name: Name): Given[Name];
    <Name extends keyof T>(name: Name): Double<NonNullable<T[Name]>, Mock>;
    <Name extends keyof Beans>(name: Name): Double<Beans[Name], Mock>;
    <Bean>(type: Class<Bean>): Double<Bean, Mock>;
    (name: string): Record<string, AnyFunction & Mock>;
  };
  /** Runs the bean's destroy hooks, once. */
  readonly close: () => Promise<void>;
}

const isObject = (value: unknown): boolean => Object.prototype.toString.call(value) === '[object Object]';

/** Builds one class with no advice, and runs its init hooks. Each bean that it needs is from `fakes`, or else a double. */
export async function unit<
  T extends object,
  Fn extends () => unknown = () => NodeMock,
  Given extends Fakes<T> = Fakes<T>,
>(type: Class<T>, options: UnitOptions<Fn, Given> = {}): Promise<Unit<T, MockOf<Fn>, Exact<Given>>> {
  const rules = {
    fakes: ['an object', isObject],
    config: ['a config', isObject],
    settings: ['an object', isObject],
  } as const;
  checkOptions(
    options,
    { ...rules, fn: ['a function such as vi.fn', (value) => typeof value === 'function'] },
    'unit()',
  );
  const { settings } = options;
  const fn = options.fn ?? (await nodeMock());
  const config = settings ? withSettings(options.config ?? {}, settings) : options.config;
  const beans = options.config && (await inspectApp(config)).beans;
  const injections = new Injections(options.fakes ?? {}, beans, () => mockFrom(fn));
  const { bean, close } = await createAlone(type, {
    config,
    provide: (request) => injections.provide(request),
    beforeInit: () => injections.checkAllAsked(type),
  });
  return {
    bean,
    fake: (key: string | Class) => injections.find(key, type) as never,
    close,
    [Symbol.asyncDispose]: close,
  };
}

/** What `Fn` gives without arguments. `ReturnType` would take the last of the three overloads of `sinon.stub`. */
type MockOf<Fn> = Fn extends { (): infer Mock; (...args: never): unknown; (...args: never): unknown } ? Mock : never;

/** Nothing, where no fakes were given and their type is only the constraint. */
type Exact<Given> = string extends keyof Given ? object : Given;

/** As the last source, whatever the environment. */
function withSettings(config: AppConfig, settings: object): AppConfig {
  const add = <T extends AppConfig>(part: T): T => ({
    ...part,
    settingsFrom: [...(part.settingsFrom ?? []), () => settings],
  });
  const environments = Object.entries(config.environments ?? {}).map(([name, part]) => [name, add(part)]);
  return { ...add(config), environments: Object.fromEntries(environments) };
}

/** Undefined for what holds functions. */
function copyOfData(value: unknown): unknown {
  try {
    return structuredClone(value);
  } catch {
    return undefined;
  }
}

function mockFrom(fn: () => unknown): unknown {
  const mock = fn();
  if (typeof mock === 'function') return mock;
  throw invalid('What "fn" in unit() returns', 'a mock function', mock, 'Pass vi.fn or sinon.stub without calling it.');
}

async function nodeMock(): Promise<() => unknown> {
  const { mock } = await import('node:test');
  return () => mock.fn();
}

/** What one unit is given. */
class Injections {
  /** Under each of its names, and its class. */
  readonly #given = new Map<string | Class, unknown>();
  readonly #asked = new Set<string>();
  /** Undefined without a config. */
  readonly #beans: ReadonlyMap<string, InspectedBean> | undefined;

  constructor(
    private readonly fakes: Readonly<Record<string, unknown>>,
    beans: readonly InspectedBean[] | undefined,
    private readonly fn: () => unknown,
  ) {
    this.#beans = beans && new Map(beans.map((bean) => [bean.name, bean]));
  }

  provide(request: BeanRequest): unknown {
    const { names, field, type, members } = request;
    const keys = field === undefined ? names : [field, ...names];
    for (const key of keys) this.#asked.add(key);
    const faked = keys.find((key) => Object.hasOwn(this.fakes, key));
    let value: unknown;
    if (faked !== undefined) value = this.fakes[faked];
    else if (members) value = members.map((member) => this.provide(member));
    else if (this.#given.has(names[0]!)) value = this.#given.get(names[0]!);
    else if (this.#getsDouble(request)) value = this.#double(request);
    else return undefined;
    // Two fields that ask for one bean get one object, as they do in an app.
    for (const key of keys) if (key === field || !this.#given.has(key)) this.#given.set(key, value);
    if (type && !members && !this.#given.has(type)) this.#given.set(type, value);
    return value;
  }

  checkAllAsked(type: Class): void {
    const unasked = Object.keys(this.fakes).filter((name) => !this.#asked.has(name));
    if (unasked.length === 0) return;
    throw HeddleError.gather(unasked.map((name) => this.#notAsked(name, type, this.#asked)));
  }

  find(key: string | Class, type: Class): unknown {
    if (this.#given.has(key)) return this.#given.get(key);
    const names = [...this.#given.keys()].filter((each) => typeof each === 'string');
    const name = typeof key === 'function' ? key.name : String(key);
    // A bean that is injected by name has no known class, but is most likely named after it.
    const named = typeof key === 'function' && names.find((each) => each.toLowerCase() === name.toLowerCase());
    if (named) return this.#given.get(named);
    throw this.#notAsked(name, type, names);
  }

  #getsDouble({ how, defined, field }: BeanRequest): boolean {
    if (how === 'required' || (this.#beans && defined)) return true;
    return how === 'optional' ? !this.#beans : field!.endsWith('Service');
  }

  #double({ names: [name], type, value }: BeanRequest): unknown {
    const bean = this.#beans?.get(name!);
    if (bean?.form === 'value' && name !== 'heddleApp') return this.#doubleOfValue(value, type);
    // The class itself gives the accessors and the methods with symbols for keys. Static members are not the bean's.
    const methods = bean?.methods.flatMap(({ name: key, kind }) => (kind || key.startsWith('[') ? [] : key)) ?? [];
    return bean && (type || methods.length > 0) ? closedDouble(type, methods, this.fn) : openDouble(type, this.fn);
  }

  /** Data has nothing to stand in for, so it is copied. */
  #doubleOfValue(value: unknown, type: Class | undefined): unknown {
    if (typeof value === 'function') return this.fn();
    if (typeof value !== 'object' || value === null) return value;
    if (!type || [Array, Map, Set, Date, RegExp].some(({ name }) => name === type.name)) {
      const copy = copyOfData(value);
      if (copy) return copy;
    }
    const own = Object.entries(Object.getOwnPropertyDescriptors(value));
    const methods = own.filter(([, member]) => typeof member.value === 'function').map(([key]) => key);
    const double = closedDouble(type, methods, this.fn);
    // A plain object may hold data beside its functions, as options do.
    if (type) return double;
    const data = own.filter(([key, member]) => 'value' in member && !methods.includes(key));
    return Object.assign(double, Object.fromEntries(data.map(([key, member]) => [key, copyOfData(member.value)])));
  }

  #notAsked(name: string, type: Class, known: Iterable<string>): HeddleError {
    const names = [...known];
    return new HeddleError('FAKE_NOT_ASKED', `${type.name} is given nothing named "${name}".`, {
      details: [names.length > 0 ? `It asks for: ${names.join(', ')}` : 'It asks for no bean.'],
      suggestions: suggest(name, names),
      hint: 'A field that does not end in "Service" gets a double only with @Inject, or with the option "config".',
    });
  }
}

// Guards fail closed: whatever form a bean has and whatever happens to it, a guarded body never runs without its guard.
import { AsyncLocalStorage } from 'node:async_hooks';
import { expect } from 'chai';
import fc from 'fast-check';
import { annotation, Category, createApp, HeddleError, metaClass, use } from 'heddle';
import { ContainerModule } from 'inversify';
import _ from 'lodash';
import { createSandbox } from 'sinon';
import { warningsDuring } from '../../support/errors.js';
import { BINDERS, wrap } from '../foreign-decorators.js';
import { HOT } from '../support.js';

const sinon = createSandbox();
const Secured = annotation('Secured', { enforced: true });

/** It follows a call through `await`, and tells concurrent calls apart. */
const insideGuard = new AsyncLocalStorage();
/** False until a filter that comes after the boot has been accepted. */
let needsGuard = true;
const counts = { guarded: 0, bare: 0, refused: 0 };
const body = () => (needsGuard ? counts[insideGuard.getStore() ? 'guarded' : 'bare']++ : 0);

function check(call) {
  return insideGuard.run(true, () => call.proceed());
}

type Mark = (type, key?: string) => unknown;

/** Each marks what a guard must cover, and has the advice that covers it. */
const GUARDS: Record<string, { mark: Mark; advice: object; config?: object }> = {
  method: { mark: (type, key) => Secured(type.prototype, key!), advice: { around: '@annotation(Secured)' } },
  annotatedClass: { mark: (type) => Secured(type), advice: { around: '@target(Secured)' } },
  filter: { mark: () => {}, advice: { around: 'execution(* purge(..))', guard: true } },
  rule: {
    mark: () => {},
    advice: { around: 'execution(* purge(..))' },
    config: { rules: [{ name: 'checked', every: 'execution(* purge(..))', meets: 'check', optional: true }] },
  },
};

const marked = (type, mark: Mark) => (mark(type, 'purge'), type);
const plain = (mark: Mark) =>
  marked(
    class Vault {
      purge() {
        body();
      }
      viaSelf() {
        return this.purge();
      }
    },
    mark,
  );
const decorated = (decorate) => (mark: Mark) => {
  const type = plain(mark);
  decorate(type, 'purge');
  return type;
};

const DECLARATIONS: Record<string, (mark: Mark) => any> = {
  plain,
  async: (mark) =>
    marked(
      class Vault {
        async purge() {
          body();
          await Promise.resolve();
          body();
        }
      },
      mark,
    ),
  arrow: (mark) =>
    marked(
      class Vault {
        purge = () => body();
        other() {}
      },
      mark,
    ),
  inherited: (mark) => class Vault extends plain(mark) {},
  overridden: (mark) =>
    class Vault extends plain(mark) {
      purge() {
        body();
      }
    },
  bound: (mark) =>
    class Vault extends plain(mark) {
      constructor() {
        super();
        this.purge = this.purge.bind(this);
      }
    },
  overriddenWithoutAsync: (mark) =>
    class Vault extends DECLARATIONS.async!(mark) {
      purge() {
        return super.purge();
      }
    },
  overriddenWithAwait: (mark) =>
    class Vault extends DECLARATIONS.async!(mark) {
      async purge() {
        await Promise.resolve();
        return super.purge();
      }
    },
  handedOut: (mark) =>
    class Vault extends plain(mark) {
      table = { purge: this.purge.bind(this) };
      viaSelf() {
        return this.table.purge();
      }
    },
  memoised: decorated((type, key) => (type.prototype[key] = _.memoize(type.prototype[key], () => Symbol()))),
  spied: decorated((type, key) => sinon.spy(type.prototype, key)),
  capitalised: decorated((type, key) => {
    type.prototype[key] = function LOG() {
      body();
    };
  }),
  wrapped: decorated(wrap),
  copied: (mark) => {
    class Vault {}
    Object.assign(Vault.prototype, { purge: plain(mark).prototype.purge });
    return Vault;
  },
  /** It gets the method from a step, if at all. */
  absent: () =>
    class Vault {
      other() {}
    },
  ...Object.fromEntries(Object.entries(BINDERS).map(([how, bind]) => [how, decorated(bind)])),
};

/** What a constructor or a factory has kept of each object's method. */
const handlers = new WeakMap<object, () => unknown>();
const subscribe = (listener) => (handlers.set(listener, listener.purge?.bind(listener)), listener);
const callHandler = (bean) => handlers.get(bean)?.();
const fromPrototype = (bean, type) => type.prototype.purge?.call(bean);

/** The ways to a method, beside `bean.purge()`. `extend` gives the bean's class, and `made` is a factory's last step. */
const REACHES: Record<string, { call(bean, type, early): unknown; extend?(type): any; made?(bean): object }> = {
  keptByConstructor: {
    extend: (type) =>
      class Vault extends type {
        constructor() {
          super();
          subscribe(this);
        }
      },
    call: callHandler,
  },
  keptByFactory: { made: subscribe, call: callHandler },
  superAtOnce: {
    extend: (type) =>
      class Vault extends type {
        tidy() {
          return super.purge?.();
        }
      },
    call: (bean) => bean.tidy(),
  },
  superAfterAwait: {
    extend: (type) =>
      class Vault extends type {
        async tidy() {
          await Promise.resolve();
          return super.purge?.();
        }
      },
    call: (bean) => bean.tidy(),
  },
  fromPrototype: { call: fromPrototype },
  copiedBeforeBoot: { call: (bean, _type, early) => early?.call(bean) },
  copiedAndWrapped: { call: (bean, type) => type.prototype.purge && _.once(type.prototype.purge).call(bean) },
};

const binding = (bindTo) => ({ modules: [new ContainerModule(({ bind }) => void bindTo(bind('vault')))] });
const FORMS: Record<string, (type, scope, make) => object> = {
  class: (type, scope) => ({ beans: { vault: { class: type, scope } } }),
  lazy: (type) => ({ beans: { vault: { class: type, lazy: true } } }),
  factory: (_type, scope, factory) => ({ beans: { vault: { factory, scope } } }),
  typed: (type, scope, factory) => ({ beans: { vault: { factory, type, scope } } }),
  inversify: (type, scope) => binding((to) => (scope === 'singleton' ? to.to(type).inSingletonScope() : to.to(type))),
  computed: (_type, _scope, make) => binding((to) => to.toDynamicValue(make)),
};
const UNTYPED = new Set(['factory', 'computed']);
/** Instances come from `new`, and are no beans. */
FORMS.woven = (type) => ({ weaveClasses: [type] });
/** Only an annotation says that these must be guarded: a filter does not claim every object. */
const GIVEN: typeof FORMS = {
  value: (type) => ({ beans: { vault: { value: new type() } } }),
  constant: (type) => binding((to) => to.toConstantValue(new type())),
  live: (type) => ({ beans: { vault: { live: () => new type() } } }),
};

const STEPS = [
  'get',
  'getMany',
  'heat',
  'keep',
  'weave',
  'unweave',
  'trace',
  'undo',
  'close',
  'wrap',
  'replace',
  'intercept',
  'mixin',
  'category',
  'spy',
] as const;

const scenario = fc.record({
  guard: fc.constantFrom(...Object.keys(GUARDS)),
  declaration: fc.constantFrom('absent', 'absent', ...Object.keys(DECLARATIONS)),
  form: fc.constantFrom('woven', 'woven', ...Object.keys({ ...FORMS, ...GIVEN })),
  reach: fc.constantFrom(...Object.keys(REACHES)),
  scope: fc.constantFrom('singleton', 'prototype', 'request'),
  wovenIn: fc.constantFrom('config', 'config', 'bootstrap', 'bootstrap', 'late'),
  steps: fc.array(fc.record({ step: fc.constantFrom(...STEPS), onClass: fc.boolean() }), {
    minLength: 3,
    maxLength: 10,
  }),
});

function categoryFor(type) {
  class Override {
    purge() {
      body();
    }
  }
  Category(type)(Override);
  return Override;
}

function isSpiable(object): boolean {
  let owner = object;
  while (owner && !Object.hasOwn(owner, 'purge')) owner = Object.getPrototypeOf(owner);
  const member = owner && Object.getOwnPropertyDescriptor(owner, 'purge')!;
  return member?.configurable && member.value && !member.value.isSinonProxy;
}

/** False for the exceptions of docs/guards.md. */
function mayReach({ guard, declaration, form, reach, wovenIn }): boolean {
  // Each read through `super` has that decorator define its property again, which throws with or without Heddle.
  if (declaration === 'cached with the default attributes' && reach.startsWith('super')) return false;
  const isByPointcut = guard === 'filter' || guard === 'rule';
  // A reference that is taken before the method has its gate is the bare method.
  const isGatedAtBoot = isByPointcut || declaration === 'capitalised' || declaration === 'overridden';
  if (reach === 'copiedBeforeBoot') return !isGatedAtBoot;
  if (!reach.startsWith('kept')) return true;
  if (declaration === 'arrow') return false;
  if (isGatedAtBoot && UNTYPED.has(form)) return false;
  return guard !== 'filter' || wovenIn === 'config';
}

async function play({ guard, declaration, form, reach, scope, wovenIn, steps }) {
  const { mark, advice, config } = GUARDS[guard]!;
  const isFilter = guard === 'filter';
  if (isFilter && form in GIVEN) return;
  if (guard === 'rule' && form === 'live') return;
  needsGuard = !isFilter || wovenIn !== 'late';
  // A woven class cannot reach a copy that was bound before the method had its gate.
  if (form === 'woven' && /^(bound$|handedOut|cached)/.test(declaration) && isFilter && wovenIn !== 'config') return;
  const { call: reachOn, extend = (same) => same, made = (same) => same } = REACHES[reach]!;
  const declared = DECLARATIONS[declaration]!(mark);
  const type = extend(declared);
  const copy = declared.prototype.purge;
  let isReachable = mayReach({ guard, declaration, form, reach, wovenIn });
  const viaReach = (bean) => isReachable && reachOn(bean, declared, copy);
  const entry = { ...advice, run: check, optional: true } as any;
  const instances: any[] = [];
  const kept: (() => unknown)[] = [];
  const woven: any[] = [];
  const changes: any[] = [];

  const refusing = (action: () => unknown) => {
    const note = (error) => {
      if (!(error instanceof HeddleError)) throw error;
      counts.refused++;
    };
    try {
      const result = action();
      return result instanceof Promise ? result.catch(note) : result;
    } catch (error) {
      return note(error);
    }
  };
  const Made = form === 'woven' && scope === 'request' ? class extends type {} : type;
  const get = (app) => {
    if (form === 'woven') return made(new Made());
    return scope === 'request' ? app.inRequest(() => app.get('vault')) : app.get('vault');
  };
  const early = (app) => {
    if (scope !== 'request') instances.push(get(app));
  };
  const app: any = await refusing(() =>
    createApp({
      ...(FORMS[form] ?? GIVEN[form])!(type, scope, () => made(new type())),
      ...config,
      advice: wovenIn === 'config' ? [entry] : [],
      bootstrap: wovenIn === 'bootstrap' ? [early, (app) => void woven.push(app.weave(entry))] : [],
    }),
  );
  if (!app) return;

  let isClosed = false;
  const first = { step: 'get', onClass: false };
  const lateWeave = wovenIn === 'late' ? [{ step: 'weave', onClass: false }] : [];
  for (const { step, onClass } of [first, ...steps.slice(0, 2), ...lateWeave, ...steps.slice(2)]) {
    const last = instances.at(-1);
    const meta = () => metaClass<any>(onClass || !last ? type : last);
    const has = () => 'purge' in (onClass || !last ? type.prototype : last);
    const actions = {
      get: () => instances.push(get(app)),
      getMany: () => instances.push(Array.from({ length: HOT }, () => get(app)).at(-1)),
      heat: () =>
        last &&
        Promise.all(
          Array.from({ length: HOT }, () => [refusing(() => last.purge?.()), refusing(() => viaReach(last))]).flat(),
        ),
      // A reference that is taken while a method has no advice is the bare method.
      keep: () => needsGuard && last?.purge && kept.push(last.purge.bind(last)),
      weave: () => (woven.push(app.weave(entry)), (needsGuard = true)),
      // Undoing a filter says that the method needs none.
      unweave: () => isFilter || woven.pop()?.undo(),
      trace: () => changes.push(app.weave({ before: 'target(Vault)', run() {}, optional: true })),
      undo: () => changes.splice(onClass ? 0 : -1, 1)[0]?.undo(),
      close: () => ((isClosed = true), app.close()),
      wrap: () =>
        has() &&
        changes.push(
          meta().wrap(
            'purge',
            (original) =>
              function (this: object) {
                return original.call(this);
              },
          ),
        ),
      replace: () => declaration !== 'absent' && has() && changes.push(meta().method('purge', body)),
      intercept: () => changes.push(meta().intercept((call) => call.proceed())),
      // After close the object is no bean, and nothing guards what is added to it then.
      mixin: () => isClosed || changes.push(meta().mixin(plain(mark))),
      category: () => declaration !== 'absent' && use(categoryFor(type), () => last?.purge?.()),
      spy: () => form !== 'woven' && isSpiable(last) && sinon.spy(last, 'purge'),
    };
    // A new method gets no gate after close, nor before a factory without a type has shown its class.
    if (step === 'replace' && (isClosed || (!last && UNTYPED.has(form)))) isReachable = false;
    await refusing(actions[step]);
    // What a live bean gave is checked when it is read, and is not the app's after that.
    if (form === 'live' && step === 'mixin') for (const list of [instances, kept]) list.length = 0;
    for (const call of [
      ...instances.flatMap((each) => [
        () => each.purge?.(),
        () => each.purge && each.viaSelf?.(),
        () => viaReach(each),
      ]),
      ...kept,
    ])
      await refusing(call);
  }
  await app.close();
  for (const each of instances) for (const call of [() => each.purge?.(), () => viaReach(each)]) await refusing(call);
}

describe('a guarded method, under random forms and changes', () => {
  after(() => insideGuard.disable());

  it('never runs without its guard', async () => {
    // A choice that is always skipped or refused would prove nothing.
    const unproved = new Set<string>([...STEPS, ...Object.keys({ ...GUARDS, ...DECLARATIONS, ...FORMS, ...REACHES })]);
    for (const each of ['singleton', 'prototype', 'request', 'config', 'bootstrap', 'late']) unproved.add(each);
    const property = fc.asyncProperty(scenario, async (chosen) => {
      const { guarded } = counts;
      counts.bare = 0;
      await play(chosen);
      expect(counts.bare).to.equal(0);
      const { steps, ...choices } = chosen;
      if (counts.guarded === guarded) return;
      for (const each of [...Object.values(choices), ...steps.map(({ step }) => step)]) unproved.delete(each);
    });
    const numRuns = Number(process.env.PROPERTY_RUNS ?? 600);
    await warningsDuring(() => fc.assert(property, { seed: 13, numRuns }));
    expect([...unproved]).to.deep.equal([]);
    expect(counts.guarded).to.be.above(numRuns * 5);
    expect(counts.refused).to.be.above(numRuns);
  });
});

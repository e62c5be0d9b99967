// A call that has met its guards goes on through `super` without meeting them again. Nothing else may go in with it.
import { expect } from 'chai';
import fc from 'fast-check';
import { annotation, createApp, metaClass } from 'heddle';
import { createSandbox } from 'sinon';
import { wrap } from '../foreign-decorators.js';
import { HOT, tick } from '../support.js';

const sinon = createSandbox();

const Secured = annotation('Secured', { enforced: true });
const PURGE = 'execution(* purge(..))';

/** Each entry into the method has a ticket of its own as its argument, on which the guard and the bodies leave marks. */
const ticket = (during = {}) => ({ checks: 0, bodies: 0, unchecked: 0, during });

function check(call) {
  call.args[0].checks++;
}

/** A guard that lets the call go on in a later turn. */
async function checkSlowly(call) {
  await Promise.resolve();
  check(call);
  return call.proceed();
}

const GUARDS = {
  method: { mark: (type) => Secured(type.prototype, 'purge'), pointcut: '@annotation(Secured)' },
  everyOverride: {
    mark: (type) => Secured(type.prototype, 'purge'),
    marksAll: true,
    pointcut: '@annotation(Secured)',
  },
  annotatedClass: { mark: (type) => Secured(type), pointcut: '@target(Secured)' },
  given: { pointcut: '@annotation(Secured)', config: { annotate: [{ on: PURGE, with: [Secured()] }] } },
  filter: { pointcut: PURGE, options: { guard: true } },
  rule: { pointcut: PURGE, config: { rules: [{ name: 'checked', every: PURGE, meets: 'guard' }] } },
};

const WRAPPERS = {
  none() {},
  decorator: (type) => wrap(type, 'purge'),
  spy: (type) => sinon.spy(type.prototype, 'purge'),
  metaclass: (type) =>
    metaClass(type).wrap(
      'purge',
      (original) =>
        function (...args) {
          return original.apply(this, args);
        },
    ),
};

const FORMS = {
  singleton: (type) => ({ beans: { vault: { class: type } } }),
  prototype: (type) => ({ beans: { vault: { class: type, scope: 'prototype' } } }),
  factory: (type) => ({ beans: { vault: { factory: () => new type() } } }),
  woven: (_type, types) => ({ weaveClasses: types }),
};

/** Notes that a body runs, and does what the ticket asks of it at that moment. */
function visit(entry, moment, self, inherited?) {
  if (entry.checks === 0) entry.unchecked++;
  return entry.during[moment]?.(self, inherited);
}

function root(isAsync) {
  if (!isAsync)
    return class Vault {
      purge(entry) {
        entry.bodies++;
        visit(entry, 'before 0', this);
      }
    };
  return class Vault {
    async purge(entry) {
      entry.bodies++;
      await visit(entry, 'before 0', this);
      await visit(entry, 'after 0', this);
    }
  };
}

function override(Parent, level, isAsync, awaitsFirst) {
  if (!isAsync)
    return class Vault extends Parent {
      purge(entry) {
        const inherited = (other) => super.purge(other);
        visit(entry, `before ${level}`, this, inherited);
        if (!entry.skipsSuper) super.purge(entry);
        visit(entry, `after ${level}`, this, inherited);
      }
    };
  return class Vault extends Parent {
    async purge(entry) {
      const inherited = (other) => super.purge(other);
      const first = visit(entry, `before ${level}`, this, inherited);
      if (awaitsFirst || first) await first;
      if (!entry.skipsSuper) await super.purge(entry);
      await visit(entry, `after ${level}`, this, inherited);
    }
  };
}

const level = fc.record({
  wrapper: fc.constantFrom('none', ...Object.keys(WRAPPERS)),
  awaitsFirst: fc.boolean(),
  /** Whether a class without the method lies above it. */
  hasGap: fc.boolean(),
});

const scenario = (minLength) =>
  fc.record({
    guard: fc.constantFrom(...Object.keys(GUARDS)),
    form: fc.constantFrom(...Object.keys(FORMS)),
    timing: fc.constantFrom('sync', 'async', 'async guard'),
    levels: fc.array(level, { minLength, maxLength: 4 }),
    isHot: fc.constantFrom(false, false, true),
    isTraced: fc.boolean(),
    pick: fc.nat(11),
  });

/** Boots a family of classes, in which each overrides `purge` and calls `super` once. */
async function withFamily({ guard, form, timing, levels, isHot, isTraced, pick }, act) {
  const { mark, marksAll, pointcut, options, config } = GUARDS[guard];
  const isAsync = timing !== 'sync';
  const types: any[] = [];
  for (const [index, { wrapper, awaitsFirst, hasGap }] of levels.entries()) {
    const parent = hasGap && index > 0 ? class extends types.at(-1) {} : types.at(-1);
    const type = parent ? override(parent, index, isAsync, awaitsFirst) : root(isAsync);
    if (!parent || marksAll) mark?.(type);
    WRAPPERS[wrapper](type);
    types.push(type);
  }
  const type = types.at(-1);
  const [kind, run] = timing === 'async guard' ? ['around', checkSlowly] : ['before', check];
  const named = { guard: (call) => run(call) };
  const advice = [{ [kind]: pointcut, run: named.guard, ...options }];
  if (isTraced) advice.push({ around: PURGE, run: (call) => call.proceed() });
  const app = await createApp({ env: 'test', ...FORMS[form](type, types), ...config, advice });
  try {
    const get = () => (form === 'woven' ? new type() : app.get('vault'));
    const vault = get();
    if (isHot) await Promise.all(Array.from({ length: HOT }, () => vault.purge(ticket())));
    const at = pick % levels.length;
    // An override's level, and a way to the method that no advice lies on.
    const overriding = 1 + (pick % (levels.length - 1));
    const aside = (self, entry) => types[at].prototype.purge.call(self, entry);
    await act({ vault, get, isAsync, at, overriding, aside });
  } finally {
    await app.close();
    sinon.restore();
  }
}

const holds = (minLevels, act) =>
  fc.assert(
    fc.asyncProperty(scenario(minLevels), (chosen) => withFamily(chosen, act)),
    { seed: 26, numRuns: Number(process.env.PROPERTY_RUNS ?? 60) },
  );

function expectCheckedOnce(...entries) {
  for (const { checks, bodies, unchecked } of entries)
    expect({ checks, bodies, unchecked }).to.deep.equal({ checks: 1, bodies: 1, unchecked: 0 });
}

describe('a guard, over random overrides and wrappers', () => {
  it('runs once when each override calls super once, wherever the call comes in', () =>
    holds(1, async ({ vault, aside }) => {
      const [direct, indirect] = [ticket(), ticket()];
      await vault.purge(direct);
      await aside(vault, indirect);
      expectCheckedOnce(direct, indirect);
    }));

  it('runs once for each of several concurrent calls', () =>
    holds(1, async ({ vault, aside }) => {
      const entries = Array.from({ length: 4 }, () => ticket());
      await Promise.all(entries.map((entry, index) => (index % 2 ? aside(vault, entry) : vault.purge(entry))));
      expectCheckedOnce(...entries);
    }));

  it('runs again for a second call of super', () =>
    holds(2, async ({ vault, overriding }) => {
      const second = ticket();
      const first = ticket({ [`after ${overriding}`]: (_self, inherited) => inherited(second) });
      await vault.purge(first);
      expectCheckedOnce(first, second);
    }));

  it('runs for a call from outside while another call waits to call super', () =>
    holds(2, async ({ vault, isAsync, overriding, aside }) => {
      if (!isAsync) return;
      let resume;
      const waiting = ticket({ [`before ${overriding}`]: () => new Promise((resolve) => (resume = resolve)) });
      const call = vault.purge(waiting);
      await tick();
      const other = ticket();
      await aside(vault, other);
      resume();
      await call;
      expectCheckedOnce(waiting, other);
    }));

  it('runs for a recursive call, and again for a second call of super in that', () =>
    holds(2, async ({ vault, at, overriding }) => {
      const second = ticket();
      const inner = ticket({ [`after ${overriding}`]: (_self, inherited) => inherited(second) });
      const outer = ticket({ [`before ${at}`]: (self) => self.purge(inner) });
      await vault.purge(outer);
      expectCheckedOnce(outer, inner, second);
    }));

  it('runs for a call that the innermost body makes through a prototype', () =>
    holds(1, async ({ vault, aside }) => {
      const inner = ticket();
      const outer = ticket({ 'before 0': (self) => aside(self, inner) });
      await vault.purge(outer);
      expectCheckedOnce(outer, inner);
    }));

  it('runs for a call on another instance, from an override that has yet to call super', () =>
    holds(2, async ({ vault, get, overriding, aside }) => {
      const [neighbour, inner] = [get(), ticket()];
      if (neighbour === vault) return;
      const outer = ticket({ [`before ${overriding}`]: () => aside(neighbour, inner) });
      await vault.purge(outer);
      expectCheckedOnce(outer, inner);
    }));

  for (const ending of ['returned', 'thrown']) {
    it(`runs for work that calls super after its override has ${ending} without doing so`, () =>
      holds(2, async ({ vault, overriding }) => {
        const late = ticket();
        let work;
        const leave = (_self, inherited) => {
          work = tick().then(() => inherited(late));
          first.skipsSuper = true;
          if (ending === 'thrown') throw first;
        };
        const first: any = ticket({ [`before ${overriding}`]: leave });
        try {
          await vault.purge(first);
        } catch (error) {
          if (error !== first) throw error;
        }
        await work;
        expect([first.checks, first.bodies]).to.deep.equal([1, 0]);
        expectCheckedOnce(late);
      }));
  }
});

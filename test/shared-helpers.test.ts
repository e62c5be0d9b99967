// Corners of the helpers in src/support, in which the core and the plugins must agree.
import { createRequire } from 'node:module';
import { basename } from 'node:path';
import { runInNewContext } from 'node:vm';
import { expect } from 'chai';
import { aspects, Cacheable, CacheEvict, CircuitBreaker } from 'heddle/aspects';
import { withStubs } from 'heddle/testing';
import { start } from './support/apps.js';
import { thrown, warningsDuring } from './support/errors.js';
import { root } from './support/paths.js';
import { runNode } from './support/process.js';

const LAZY = 'class Lazy extends Promise { then(...args) { return super.then(...args); } }; Lazy.resolve(1)';
const RESULTS: Record<string, [make: () => unknown, isAwaited: boolean]> = {
  'a promise': [() => Promise.resolve(1), true],
  'a promise of another realm': [() => runInNewContext('Promise.resolve(1)'), true],
  'a subclass with its own then': [() => runInNewContext(LAZY, { Promise }), false],
  'such a subclass of another realm': [() => runInNewContext(LAZY), false],
};

describe('advice and the cache', () => {
  for (const [what, [make, isAwaited]] of Object.entries(RESULTS)) {
    it(`both ${isAwaited ? 'wait for' : 'pass on'} ${what}`, async () => {
      const [advised, cached] = [make(), make()];
      class Source {
        advised() {
          return advised;
        }
        @Cacheable()
        cached() {
          return cached;
        }
      }
      const seen: unknown[] = [];
      const app = await start({
        beans: { source: { class: Source } },
        plugins: [aspects()],
        advice: [{ afterReturning: 'execution(* Source.advised(..))', run: (_, result) => void seen.push(result) }],
      });
      const source = app.get(Source);
      await source.advised();
      expect(seen[0]).to.equal(isAwaited ? 1 : advised);
      const warnings = await warningsDuring(() => source.cached());
      expect(warnings.map(({ code }) => code)).to.deep.equal(isAwaited ? [] : ['RESULT_NOT_CACHED']);
    });
  }
});

describe('the ready-made aspects', () => {
  it('hand on a subclass of Promise as it is, with its members', async () => {
    class Upload extends Promise<string> {
      constructor(readonly id: string) {
        super((resolve) => resolve(id));
      }
    }
    class Files {
      @Cacheable({ name: 'files' })
      cached() {
        return new Upload('a');
      }
      @CacheEvict({ name: 'files' })
      evicting() {
        return new Upload('b');
      }
      @CircuitBreaker()
      watched() {
        return new Upload('c');
      }
    }
    const files = (await start({ beans: { files: { class: Files } }, plugins: [aspects()] })).get(Files);
    await warningsDuring(() => {
      expect([files.cached().id, files.evicting().id, files.watched().id]).to.deep.equal(['a', 'b', 'c']);
    });
  });

  it('wait for a promise whose then a tracer has wrapped', async () => {
    let loads = 0;
    class Prices {
      @Cacheable()
      find() {
        const promise = Promise.resolve(++loads);
        return Object.defineProperty(promise, 'then', { value: promise.then.bind(promise) });
      }
    }
    const prices = (await start({ beans: { prices: { class: Prices } }, plugins: [aspects()] })).get(Prices);
    expect([await prices.find(), await prices.find()]).to.deep.equal([1, 1]);
  });
});

describe('a plain object', () => {
  it('may come from another realm, and still merges into the settings', async () => {
    const mail = runInNewContext('({ port: 25 })');
    const environments = { test: { settings: { mail } } };
    const app = await start({ env: 'test', settings: { mail: { host: 'a' } }, environments });
    expect(app.settings).to.deep.equal({ mail: { host: 'a', port: 25 } });
  });

  it('inherits no members, which a copy in the settings would lose', async () => {
    const mail = Object.create(Object.assign(Object.create(null), { host: 'a' }));
    const app = await start({ settings: { mail } });
    expect(app.settings.mail).to.equal(mail);
  });
});

describe('a wrong value', () => {
  it("is shown by the test kit in the core's words", async () => {
    const app = await start({});
    expect(thrown(() => withStubs(app, {}, 'run')).summary).to.match(/must be a function, but is "run"\.$/);
  });
});

describe('the main entry point', () => {
  it('holds the helpers that it shares with plugins, and loads no further file for them', async () => {
    const main = createRequire(import.meta.url).resolve('heddle');
    const script = `require(${JSON.stringify(main)}); console.log(JSON.stringify(Object.keys(require.cache)))`;
    const { stdout } = await runNode(['-e', script], { cwd: root });
    const bundles = JSON.parse(stdout).filter((file) => /[\\/]dist[\\/]bundle[\\/]/.test(file));
    expect(bundles.map((file) => basename(file))).to.deep.equal(['heddle.cjs']);
  });
});

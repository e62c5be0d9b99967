import { expect } from 'chai';
import { Category, metaClass, use } from 'heddle';
import { start } from '../../support/apps.js';
import { bootFaults } from '../../support/errors.js';
import { runNode } from '../../support/process.js';
import { difference, family, snapshot, tagResult } from '../support.js';

describe('app.metaClass', () => {
  const adding = (type, word) => ({ enhance: [(app) => app.metaClass(type).method('hi', () => word)] });

  for (const [closed, left] of [
    [0, 'second'],
    [1, 'first'],
  ] as const) {
    it(`leaves the ${left} app its method when the other closes, and nothing after both`, async () => {
      const { Parent } = family();
      const before = snapshot(Parent.prototype);
      const apps = [await start(adding(Parent, 'first')), await start(adding(Parent, 'second'))];
      await apps[closed].close();
      expect(new Parent().hi()).to.equal(left);
      await apps[1 - closed].close();
      expect(difference(before, snapshot(Parent.prototype))).to.equal(undefined);
    });
  }

  it("resets only that app's changes", async () => {
    const { Parent } = family();
    await start(adding(Parent, 'first'));
    (await start(adding(Parent, 'second'))).metaClass(Parent).reset();
    expect(new Parent().hi()).to.equal('first');
  });

  it('undoes static changes and hooks too when the boot fails', async () => {
    const { Parent } = family();
    const before = snapshot(Parent, Parent.prototype);
    await bootFaults({
      enhance: [(app) => app.metaClass(Parent).static.methodMissing(/^find/, () => 1), ...adding(Parent, 'a').enhance],
      bootstrap: [() => Promise.reject(new Error('no'))],
    });
    expect(difference(before, snapshot(Parent, Parent.prototype))).to.equal(undefined);
  });
});

describe('changes to an advised bean', () => {
  async function advised() {
    class GreeterService {
      arrow = () => 'arrow';
      hi() {
        return 'hi';
      }
    }
    const advice = [
      { around: 'execution(* GreeterService.*(..))', run: (call) => `advice(${String(call.proceed())})` },
    ];
    const app = await start({ classes: [GreeterService], advice });
    return { app, GreeterService, bean: app.get<any>(GreeterService) };
  }

  it('are met in order, with the advice outermost and once', async () => {
    const { GreeterService, bean } = await advised();
    metaClass(GreeterService).intercept((call) => `intercept(${String(call.proceed())})`);
    tagResult(bean, 'hi', 'instance');
    tagResult(GreeterService, 'hi', 'class');
    expect(bean.hi()).to.equal('advice(intercept(instance(class(hi))))');
    @Category(GreeterService)
    class Extra {
      static hi() {
        return 'category';
      }
      static extra() {
        return 'extra';
      }
    }
    expect(use(Extra, () => [bean.hi(), bean.extra()])).to.eql([
      'advice(intercept(category))',
      'advice(intercept(extra))',
    ]);
  });

  for (const side of ['class', 'instance']) {
    it(`on the ${side} do not get around the advice, and leave it as it was`, async () => {
      const { GreeterService, bean } = await advised();
      const meta = metaClass(side === 'class' ? GreeterService : bean);
      meta.method('hi', () => 'replaced');
      meta.overload('added', [], () => 'added');
      meta.methodMissing(/^find/, () => 'found');
      meta.intercept((call) => `i(${String(call.proceed())})`);
      expect([bean.hi(), bean.added(), bean.findAll(), meta.invokeMethod(bean, 'hi')]).to.eql(
        ['replaced', 'added', 'found', 'replaced'].map((word) => `advice(i(${word}))`),
      );
      meta.reset();
      expect([bean.hi(), bean.arrow(), bean.added, bean.findAll]).to.eql([
        'advice(hi)',
        'advice(arrow)',
        undefined,
        undefined,
      ]);
    });
  }

  it('outlive the advice, on an arrow field too', async () => {
    const { app, bean } = await advised();
    const change = tagResult(bean, 'arrow', 'w');
    expect(bean.arrow()).to.equal('advice(w(arrow))');
    await app.close();
    expect(bean.arrow()).to.equal('w(arrow)');
    change.undo();
    expect(bean.arrow()).to.equal('arrow');
  });

  it('list its methods as its class declares them', async () => {
    const { GreeterService, bean } = await advised();
    expect(metaClass(bean).getMetaMethod('hi')).to.include({ origin: 'declared', owner: GreeterService });
  });
});

describe('a long-lived process', () => {
  async function printed(code) {
    const { stdout, stderr } = await runNode(['--expose-gc', '--input-type=module', '-e', code]);
    return stdout.trim() + stderr;
  }

  it('keeps neither undone changes nor changed objects', async () => {
    const code = `
      import { createApp, metaClass } from 'heddle';
      class Book { read() {} }
      const app = await createApp({});
      const refs = (() => {
        const [method, interceptor, hook, book] = [() => {}, () => {}, () => {}, new Book()];
        const meta = app.metaClass(Book);
        meta.method('kept', () => {});
        for (const change of [meta.method('read', method), meta.intercept(interceptor), meta.methodMissing(/x/, hook)]) {
          change.undo();
        }
        metaClass(book).wrap('read', (original) => original);
        return [method, interceptor, hook, book].map((each) => new WeakRef(each));
      })();
      await new Promise(setImmediate);
      gc();
      console.log(refs.map((ref) => typeof ref.deref()).join());
      await app.close();`;
    expect(await printed(code)).to.equal('undefined,undefined,undefined,undefined');
  });

  it('pays for following awaits only while a category is in use', async () => {
    // A promise has an async id only while something follows promises.
    const code = `
      import { executionAsyncId } from 'node:async_hooks';
      import { Category, use } from 'heddle';
      class Helpers { static x() {} }
      Category(String)(Helpers);
      const followed = async () => (await null, executionAsyncId() !== 0);
      const before = await followed();
      await use(Helpers, followed);
      await new Promise(setImmediate);
      console.log(before, await followed());`;
    expect(await printed(code)).to.equal('false false');
  });
});

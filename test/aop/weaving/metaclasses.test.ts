import { expect } from 'chai';
import { annotation, Category, metaClass, use } from 'heddle';
import { start } from '../../support/apps.js';
import { thrown } from '../../support/errors.js';
import { HOT } from '../support.js';

const Secured = annotation('Secured');

class Base {
  @Secured save(value: string) {
    return value;
  }
}
class Store extends Base {}

async function storeWith(pointcut: string, config = {}) {
  const advice = [{ around: pointcut, run: (call) => `advice(${call.proceed()})`, optional: true }];
  const app = await start({ classes: [Store], advice, ...config });
  return { app, store: app.get<any>('store') };
}

describe('advice and metaclasses', () => {
  it('advises a method added before the boot, which counts as a match', async () => {
    const app = await start({
      classes: [Store],
      enhance: [(app) => void app.metaClass(Store).method('purge', () => 'purged')],
      advice: [{ around: 'execution(* Store.purge())', run: (call) => `advice(${String(call.proceed())})` }],
    });
    expect(app.get<any>('store').purge()).to.equal('advice(purged)');
  });

  it('advises a method added later to a class, a superclass or the bean, until it is undone', async () => {
    const { store } = await storeWith('execution(* purge())');
    for (const target of [Store, Base, store]) {
      const change = metaClass(target).method('purge', () => 'purged');
      expect(store.purge()).to.equal('advice(purged)');
      change.undo();
      expect('purge' in store).to.equal(false);
    }
  });

  it('advises it on later instances of a bean that had been left alone', async () => {
    const { app } = await storeWith('execution(* purge())', { beans: { fresh: { class: Store, scope: 'prototype' } } });
    for (let n = 0; n < HOT; n++) app.get('fresh');
    app.metaClass(Store).method('purge', () => 'purged');
    expect(app.get<any>('fresh').purge()).to.equal('advice(purged)');
  });

  it('lets app.weave find what was added to a bean or its class while the app had no advice', async () => {
    const app = await start({ classes: [Store] });
    const store = app.get<any>('store');
    app.metaClass(store).method('purge', () => 'purged');
    app.metaClass(Store).method('count', () => 0);
    for (const name of ['purge', 'count'])
      app.weave({ around: `execution(* ${name}())`, run: (call) => [call.proceed()] });
    expect([store.purge(), store.count()]).to.deep.equal([['purged'], [0]]);
  });

  it('follows an added method that is replaced by an async one', async () => {
    const { app, store } = await storeWith('', { advice: [{ around: 'bean(store)', run: (call) => call.isAsync }] });
    app.metaClass(Store).method('purge', () => {});
    for (let n = 0; n < HOT; n++) expect(store.purge()).to.equal(false);
    app.metaClass(Store).method('purge', async () => {});
    expect(await store.purge()).to.equal(true);
  });

  it('matches a replaced method as it was declared', async () => {
    const { store } = await storeWith('@annotation(Secured) && execution(* save(*)) && within(Base)');
    for (let n = 0; n < HOT; n++) store.save('x');
    for (const target of [Base, Store, store]) {
      using _ = metaClass(target).method('save', () => 'replaced');
      expect(store.save('x')).to.equal('advice(replaced)');
    }
    expect(store.save('x')).to.equal('advice(x)');
  });

  it('runs once, outside interceptors, categories and changes to the bean and its class', async () => {
    const { app, store } = await storeWith('bean(store)');
    const wrapping = (name: string) => (original) =>
      function (this: unknown, value) {
        return `${name}(${original.call(this, value)})`;
      };
    app.metaClass(store).wrap('save', wrapping('bean'));
    app.metaClass(Store).wrap('save', wrapping('class'));
    app.metaClass(Store).intercept((call) => `interceptor(${String(call.proceed())})`);
    expect(store.save('x')).to.equal('advice(interceptor(bean(class(x))))');

    @Category(Store)
    class Extras {
      static save() {
        return 'category';
      }
      static purge() {
        return 'purged';
      }
    }
    expect(use(Extras, () => [store.save('x'), store.purge()])).to.deep.equal([
      'advice(interceptor(category))',
      'advice(interceptor(purged))',
    ]);
  });

  it('stays outside a change to an arrow field', async () => {
    class Widget {
      draw = () => 'drawn';
    }
    const { app } = await storeWith('bean(widget)', { classes: [Widget, Store] });
    const change = metaClass(app.get(Widget)).method('draw', () => 'replaced');
    expect(app.get(Widget).draw()).to.equal('advice(replaced)');
    change.undo();
    expect(app.get(Widget).draw()).to.equal('advice(drawn)');
  });

  it('advises the calls that methodMissing answers, by their names', async () => {
    const { store } = await storeWith('execution(* Store.findBy*(..))');
    for (const target of [Store, store]) {
      using _ = metaClass(target).methodMissing(/^(find|count)By/, (name, args) => `${name} ${args.join()}`);
      expect([store.findByName('a'), store.countByName('a')]).to.deep.equal(['advice(findByName a)', 'countByName a']);
    }
  });

  it('advises those calls on a plain object too, beside its own methods', async () => {
    for (const pointcut of ['execution(* find*(..))', 'bean(plain)']) {
      const { app } = await storeWith(pointcut, { beans: { plain: { factory: () => ({ list: () => 'list' }) } } });
      const plain = app.get<any>('plain');
      using _hook = metaClass(plain).methodMissing(/^find/, (name) => name);
      using _method = metaClass(plain).method('findOne', () => 'one');
      expect([plain.findAll(), plain.findOne()]).to.deep.equal(['advice(findAll)', 'advice(one)']);
      await app.close();
      expect([plain.findAll(), plain.findOne(), plain.list()]).to.deep.equal(['findAll', 'one', 'list']);
    }
  });

  it('matches a mixed-in method by the annotations that it brings', async () => {
    class Purging {
      @Secured purge() {
        return 'purged';
      }
    }
    const { store } = await storeWith('@annotation(Secured)');
    for (const target of [Store, store]) {
      using _ = metaClass(target).mixin(Purging);
      expect(store.purge()).to.equal('advice(purged)');
    }
  });

  it('refuses a change that the advice could not serve', async () => {
    const advice = [{ before: 'execution(* purge*())', run: async () => {}, optional: true }];
    const { app, store } = await storeWith('', { advice });
    for (const target of [Store, store]) {
      expect(thrown(() => metaClass(target).method('purge', () => {})).code).to.equal('ASYNC_ADVICE_ON_SYNC_METHOD');
      expect('purge' in store).to.equal(false);
    }
    app.metaClass(Store).methodMissing(/^purge/, () => expect.fail('the hook ran'));
    expect(thrown(() => store.purgeAll()).code).to.equal('ASYNC_ADVICE_ON_SYNC_METHOD');
  });

  it('refuses a change that would need a frozen bean to be woven', async () => {
    const { store } = await storeWith('execution(* purge())');
    Object.freeze(store);
    expect(thrown(() => metaClass(Store).method('purge', () => {})).code).to.equal('CANNOT_WEAVE');
    expect('purge' in store).to.equal(false);
  });

  it("leaves a bean's changes in place at close", async () => {
    const { app, store } = await storeWith('bean(store)');
    using _ = metaClass(store).method('save', () => 'replaced');
    await app.close();
    expect(store.save('x')).to.equal('replaced');
  });

  const list = () => 'list';
  class Fixed {
    list() {
      return 'list';
    }
  }
  Object.freeze(Fixed.prototype);
  const hookedDirectly = {
    'a plain object': () => ({ list }),
    'an object without a prototype': () => Object.assign(Object.create(null), { list }),
    'a function': () => Object.assign(() => {}, { list }),
    'an instance of a frozen class': () => new Fixed(),
  };
  for (const [what, factory] of Object.entries(hookedDirectly)) {
    it(`runs once on ${what} with a missing hook of its own, in any scope, and both go without trace`, async () => {
      for (const scope of ['singleton', 'prototype']) {
        for (const closeFirst of [false, true]) {
          const { app } = await storeWith('bean(it)', { beans: { it: { factory, scope } } });
          const bean = app.get<any>('it');
          const woven = Object.getPrototypeOf(bean);
          const hook = metaClass(bean).methodMissing(/^find/, (name) => name);
          expect([bean.findAll(), bean.list()]).to.deep.equal(['advice(findAll)', 'advice(list)']);
          const interceptor = metaClass(bean).intercept((call) => `seen(${String(call.proceed())})`);
          expect([bean.findAll(), bean.list()]).to.deep.equal(['advice(seen(findAll))', 'advice(seen(list))']);
          interceptor.undo();
          if (closeFirst) await app.close();
          hook.undo();
          expect(bean.list()).to.equal(closeFirst ? 'list' : 'advice(list)');
          await app.close();
          expect(Object.getPrototypeOf(bean)).to.equal(
            scope === 'singleton' ? Object.getPrototypeOf(factory()) : woven,
          );
        }
      }
    });
  }

  it('advises what a factory has mixed into each of its plain objects', async () => {
    const factory = () => {
      const made = {};
      metaClass(made).mixin(Base);
      return made;
    };
    const { app } = await storeWith('@annotation(Secured)', { beans: { made: { factory, scope: 'prototype' } } });
    for (let n = 0; n < 3; n++) expect(app.get<any>('made').save('x')).to.equal('advice(x)');
  });

  it("advises the function that a property or a mixin's field puts in a method's place", async () => {
    const replaced = () => 'replaced';
    class Saving {
      save = () => 'replaced';
    }
    const changes = [
      (meta) => meta.property('save', { get: () => replaced }),
      (meta) => meta.property('save', { initial: () => replaced }),
      (meta) => meta.mixin(Saving),
    ];
    const { store } = await storeWith('@annotation(Secured) && within(Base)');
    for (const target of [Base, Store, store]) {
      for (const change of changes) {
        for (let n = 0; n < HOT; n++) expect(store.save('x')).to.equal('advice(x)');
        const kept = store.save.bind(store);
        using _ = change(metaClass(target));
        if (target !== store) expect(kept('x')).to.equal('advice(replaced)');
        expect(store.save('x')).to.equal('advice(replaced)');
        expect(store.save).to.equal(store.save);
        using _seen = metaClass(store).intercept((call) => `seen(${String(call.proceed())})`);
        expect(store.save('x')).to.equal('advice(seen(replaced))');
      }
    }
    expect(Reflect.ownKeys(store)).to.deep.equal([]);
  });

  it("advises a mixin's arrow field by its annotations, and no other property", async () => {
    class Purging {
      @Secured purge = () => 'purged';
    }
    const enhance = [(app) => void app.metaClass(Store).mixin(Purging)];
    const { app, store } = await storeWith('@annotation(Secured) || execution(* handler())', { enhance });
    const { purge } = store;
    expect(purge()).to.equal('advice(purged)');
    app.metaClass(Store).property('handler', { get: () => () => 'plain' });
    expect(store.handler()).to.equal('plain');
  });

  it("keeps advising a method while another task's category has an accessor of its name", async () => {
    const { store } = await storeWith('@annotation(Secured)');
    for (const target of [Base, Store]) {
      @Category(target)
      class Extras {
        get save() {
          return 1;
        }
      }
      const inside = use(Extras, async () => store.save);
      expect(store.save('x')).to.equal('advice(x)');
      expect(await inside).to.equal(1);
    }
  });

  it('takes the class that a hook or a category is on for the declaring class', async () => {
    @Category(Base)
    class Extras {
      static purge() {
        return 'purged';
      }
    }
    for (const before of ['within(Base)', 'execution(* Base.*(..))', 'execution(* Store.*(..))']) {
      const { app, store } = await storeWith('', { advice: [] });
      app.metaClass(Base).methodMissing(/^find/, (name) => name);
      app.weave({ around: `${before} && !execution(* save(..))`, run: (call) => [call.proceed()], optional: true });
      expect([store.findAll(), use(Extras, () => store.purge())]).to.deep.equal([['findAll'], ['purged']]);
      await app.close();
    }
  });

  it('does not run again for a super call that a hook answers', async () => {
    class Finder extends (Base as any) {
      findAll() {
        return super.findAll();
      }
    }
    const { app } = await storeWith('bean(finder)', { classes: [Finder, Store] });
    app.metaClass(Base).methodMissing(/^find/, (name) => name);
    expect(app.get<any>('finder').findAll()).to.equal('advice(findAll)');
  });
});

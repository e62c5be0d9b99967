// Objects and calls that come by an enforced annotation without being ordinary beans or calls.
import { expect } from 'chai';
import { annotation, createApp, PostConstruct } from 'heddle';
import { ContainerModule, postConstruct } from 'inversify';
import { start } from '../../support/apps.js';
import { bootFault, rejection, thrown } from '../../support/errors.js';
import { HOT } from '../support.js';

const Secured = annotation('Secured', { enforced: true });
const deny = () => {
  throw new Error('denied');
};
const advice = [{ before: '@annotation(Secured)', optional: true, run: deny }];
const modules = (bindTo) => [new ContainerModule(({ bind }) => void bindTo(bind('vault')))];

class Vault {
  @Secured purge() {}
}

describe('an object with an enforced annotation', () => {
  it('is refused as the value of a live bean, hot or cold', async () => {
    for (const reads of [0, HOT]) {
      let value: object = {};
      const app = await start({ beans: { vault: { live: () => value } }, advice });
      for (let read = 0; read < reads; read++) app.get('vault');
      value = new Vault();
      expect(thrown(() => app.get('vault')).code).to.equal('ANNOTATION_UNADVISED');
    }
  });

  it('is refused as the value of a live bean if a mixin has brought the annotation since the last read', async () => {
    for (const onClass of [true, false]) {
      class Tenant {}
      const tenant = new Tenant();
      const app = await start({ beans: { tenant: { live: () => tenant } }, advice });
      app.get('tenant');
      app.metaClass(onClass ? Tenant : tenant).mixin(Vault);
      expect(thrown(() => app.get('tenant')).code).to.equal('ANNOTATION_UNADVISED');
    }
  });

  it('is refused as a supplied bean', async () => {
    const app = await start({ beans: { vault: { scope: 'request', supplied: true } }, advice });
    expect(thrown(() => app.inRequest(() => {}, { vault: new Vault() })).code).to.equal('ANNOTATION_UNADVISED');
  });

  it('is accepted as any sort of value if its class is woven', async () => {
    class Safe {
      @Secured open() {}
    }
    const app = await start({
      weaveClasses: [Safe],
      beans: {
        given: { value: new Safe() },
        live: { live: () => new Safe() },
        own: { scope: 'request', supplied: true },
      },
      advice,
      strict: true,
    });
    for (const name of ['given', 'live', 'own'])
      expect(() => app.inRequest(() => app.get<Safe>(name).open(), { own: new Safe() })).to.throw('denied');
  });

  it("is refused as what inversify's constant resolves to", async () => {
    const config = { modules: modules((to) => to.toConstantValue(Promise.resolve(new Vault()))), advice };
    const app = await createApp(config);
    expect((await rejection(app.getAsync('vault'))).message).to.contain('ANNOTATION_UNADVISED');
    // inversify keeps the rejected promise, and meets it again when it deactivates the constant.
    await rejection(app.close());
  });

  it("is guarded in inversify's activation handler", async () => {
    const activate = (_context, vault) => (vault.purge(), vault);
    const app = await start({ modules: modules((to) => to.to(Vault).onActivation(activate)), advice });
    expect(() => app.get('vault')).to.throw('denied');
  });

  it("is refused if inversify's @postConstruct is the method, or calls it", async () => {
    for (const hook of ['purge', 'prepare']) {
      class Eager extends Vault {
        prepare() {
          this.purge();
        }
      }
      postConstruct()(Eager.prototype, hook, {});
      for (const config of [{ classes: [Eager] }, { modules: modules((to) => to.to(Eager)) }])
        expect((await bootFault({ ...config, advice })).message).to.contain('@postConstruct reaches Eager.purge');
    }
  });
});

describe('a mixed-in method of a woven class', () => {
  it('says that it is gone when a kept reference is called after the undo', async () => {
    class Base {}
    class Heir extends Base {}
    const app = await start({ weaveClasses: [Base, Heir], advice: [{ ...advice[0]!, run() {} }] });
    const change = app.metaClass(Base).mixin(Vault);
    const heir: any = new Heir();
    const kept = heir.purge.bind(heir);
    change.undo();
    expect(thrown(kept).code).to.equal('MISSING_METHOD');
  });
});

describe('a lifecycle hook', () => {
  it('meets advice if that asks for an annotation which is written on it', async () => {
    const Timed = annotation('Timed');
    class Warmer {
      @Timed @PostConstruct warm() {}
      @PostConstruct connect() {}
    }
    const seen: string[] = [];
    await start({
      classes: [Warmer],
      advice: [{ before: '@annotation(Timed) || bean(warmer)', run: (call) => void seen.push(call.methodName) }],
    });
    expect(seen).to.deep.equal(['warm']);
  });
});

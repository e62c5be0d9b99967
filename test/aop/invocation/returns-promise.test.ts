import { expect } from 'chai';
import { ReturnsPromise, createApp, metaClass, type AppConfig, type JoinPoint } from 'heddle';
import { Retryable, Secured, aspects } from 'heddle/aspects';
import { events } from 'heddle/events';
import { Transactional, transactions } from 'heddle/transactions';
import { start } from '../../support/apps.js';
import { rejection } from '../../support/errors.js';

const doubling = (around: string): AppConfig['advice'] => [
  { around: `${around} && execution(async * *(..))`, run: async (call: JoinPoint) => 2 * Number(await call.proceed()) },
];
const one = () => Promise.resolve(1);

describe('@ReturnsPromise', () => {
  it('makes a method, an override, a field, a bound copy and a mixed-in method async for advice', async () => {
    class Base {
      @ReturnsPromise overridden() {
        return one();
      }
    }
    class Mixin {
      @ReturnsPromise mixed() {
        return one();
      }
    }
    class Shop extends Base {
      @ReturnsPromise field = () => one();
      copy = this.method.bind(this);
      @ReturnsPromise() method() {
        return one();
      }
      override overridden() {
        return super.overridden();
      }
      plain() {
        return one();
      }
    }
    const enhance = [() => void metaClass(Shop).mixin(Mixin)];
    const app = await start({ classes: [Shop], enhance, advice: doubling('bean(shop)') });
    for (const name of ['method', 'overridden', 'field', 'copy', 'mixed']) {
      expect(await app.get(Shop)[name](), name).to.equal(2);
    }
    expect(await app.get(Shop).plain()).to.equal(1);
  });

  it('works on a static method of a woven class', async () => {
    class Rates {
      @ReturnsPromise static load() {
        return one();
      }
    }
    const run = async (call: JoinPoint) => 2 * Number(await call.proceed());
    await start({ weaveClasses: [Rates], advice: [{ around: 'execution(static async * Rates.*(..))', run }] });
    expect(await Rates.load()).to.equal(2);
  });

  it('works through annotate, for that app alone, and shows in explain', async () => {
    class Client {
      calls = 0;
      send() {
        return ++this.calls < 3 ? Promise.reject(new Error('busy')) : Promise.resolve(this.calls);
      }
    }
    const annotate = (...more) => [{ on: 'bean(client)', with: [Retryable({ attempts: 3, delay: 0 }), ...more] }];
    const app = await start({ classes: [Client], annotate: annotate(ReturnsPromise), plugins: [aspects()] });
    expect(await app.get(Client).send()).to.equal(3);
    const [send] = app.explain('client').methods;
    expect(send.isAsync).to.equal(true);
    expect(send.annotations.map(({ name }) => name)).to.include('heddle.ReturnsPromise');

    const error = await rejection(createApp({ classes: [Client], annotate: annotate(), plugins: [aspects()] }));
    expect(error.message).to.match(/@ReturnsPromise.*"target"/);
  });

  it("brings a method under its class's transaction, which waits for its promise", async () => {
    const steps: string[] = [];
    @Transactional
    class Orders {
      @ReturnsPromise place() {
        return new Promise(setImmediate).then(() => steps.push('work'));
      }
    }
    const transaction = async (orm, _options, run) => {
      const result = await run(orm);
      steps.push('commit');
      return result;
    };
    const plugins = [transactions({ source: 'orm', adapter: { transaction } })];
    await (await start({ classes: [Orders], beans: { orm: { value: {} } }, plugins })).get(Orders).place();
    expect(steps).to.eql(['work', 'commit']);
  });

  it('turns a refusal into a rejection, in either order and after close()', async () => {
    class Vault {
      @Secured('admin') @ReturnsPromise above() {
        return one();
      }
      @ReturnsPromise @Secured('admin') below() {
        return one();
      }
    }
    const app = await start({ classes: [Vault], plugins: [aspects({ authorize: async () => false })] });
    const vault = app.get(Vault);
    const codes = async () =>
      (await Promise.all([vault.above(), vault.below()].map(rejection))).map(({ code }) => code);
    expect(await codes()).to.eql(['ACCESS_DENIED', 'ACCESS_DENIED']);
    await app.close();
    expect(await codes()).to.eql(['APP_CLOSED', 'APP_CLOSED']);
  });

  it('stands on eventBus.publish', async () => {
    const publish = (await start({ plugins: [events()] }))
      .explain('eventBus')
      .methods.find(({ name }) => name === 'publish');
    expect([publish.isAsync, publish.annotations[0].name]).to.eql([true, 'heddle.ReturnsPromise']);
  });

  it('is refused on a class', () => {
    // @ts-expect-error It is for methods.
    expect(() => ReturnsPromise(class Shop {})).to.throw(/cannot stand on the class[^]*Put it on a method/);
  });
});

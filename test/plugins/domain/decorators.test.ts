import { expect } from 'chai';
import { Around, Aspect, Domain, Service } from 'heddle';
import { BelongsTo, Entity, Field, HasMany, NotTransactional, persistence, Transactional } from 'heddle/domain';
import { bootFault, rejection } from '../../support/errors.js';
import { onEachDatabase } from './databases.js';

@Domain
class Shelf extends Entity {
  @Field({ type: String }) name = 'shelf';
  @HasMany(() => Jar) jars!: Jar[];
}

@Domain
class Jar extends Entity {
  @Field({ type: String }) label!: string;
  @BelongsTo(() => Shelf, { nullable: true }) shelf!: Shelf | null;
}

async function writeAndFail(label: string) {
  await Jar.build({ label }).save({ failOnError: true });
  throw new Error(label);
}

/** The methods whose writes outlast their errors. */
async function unprotected(bean, ...methods: string[]) {
  for (const method of methods) expect((await rejection(bean[method](method))).message).to.equal(method);
  return (await Jar.list()).map(({ label }) => label);
}

onEachDatabase('decorators', (database) => {
  const beanOf = async (type, ...more) => (await database.start([Shelf, Jar, type, ...more])).get(type);

  it('declare fields and associations', async () => {
    await database.start([Shelf, Jar]);
    await Shelf.build({ jars: [{ label: 'jam' }] }).save();
    expect((await Jar.findByLabel('jam', { fetch: ['shelf'] })).shelf.name).to.equal('shelf');
  });

  it('@Transactional on a method covers that method, also when the bean calls it itself', async () => {
    @Service
    class JarService {
      @Transactional async marked(label) {
        await writeAndFail(label);
      }
      async viaSelf(label) {
        await this.marked(label);
      }
      async plain(label) {
        await writeAndFail(label);
      }
    }
    expect(await unprotected(await beanOf(JarService), 'marked', 'viaSelf', 'plain')).to.deep.equal(['plain']);
  });

  class Base {
    async inherited(label) {
      await writeAndFail(label);
    }
    @NotTransactional async exempt(label) {
      await writeAndFail(label);
    }
    @Transactional({ propagation: 'NEVER' }) async never(label) {
      await writeAndFail(label);
    }
    sync() {
      return 'at once';
    }
    async *stream() {
      yield 'item';
    }
  }
  @Service
  @Transactional
  class MarkedService extends Base {
    arrow = async (label) => writeAndFail(label);
  }
  @Service
  class StaticService extends Base {
    static transactional = true;
    arrow = async (label) => writeAndFail(label);
  }
  class HeirService extends MarkedService {
    override arrow = async (label) => writeAndFail(label);
  }

  for (const type of [MarkedService, StaticService, HeirService]) {
    it(`cover the async methods of ${type.name}, unless a method says otherwise`, async () => {
      const bean = await beanOf(type);
      expect(await unprotected(bean, 'inherited', 'arrow', 'exempt', 'never')).to.deep.equal(['exempt', 'never']);
      expect([bean.sync(), (await bean.stream().next()).value]).to.deep.equal(['at once', 'item']);
    });
  }

  it("put the app's advice outside the transaction, unless its order says otherwise", async () => {
    @Aspect
    class OuterAspect {
      @Around('execution(* inherited(..))') async record(call) {
        await Jar.build({ label: 'outside' }).save();
        return call.proceed();
      }
    }
    @Aspect({ order: 1 })
    class InnerAspect {
      @Around('execution(* inherited(..))') async record(call) {
        await Jar.build({ label: 'inside' }).save();
        return call.proceed();
      }
    }
    const bean = await beanOf(MarkedService, InnerAspect, OuterAspect);
    expect(await unprotected(bean, 'inherited')).to.deep.equal(['outside']);
  });
});

describe('@Transactional that cannot work', () => {
  const faultOf = (type, plugins = [persistence()]) => bootFault({ classes: [type], env: 'test', plugins });

  it('fails the boot on a method that is not async', async () => {
    class SyncService {
      @Transactional run() {}
    }
    expect((await faultOf(SyncService)).code).to.equal('ASYNC_ADVICE_ON_SYNC_METHOD');
  });

  it('fails the boot without the plugin', async () => {
    class LoneService {
      @Transactional async run() {}
    }
    expect((await faultOf(LoneService, [])).code).to.equal('ANNOTATION_UNADVISED');
  });

  it('fails the boot with a wrong option', async () => {
    class SlipService {
      @Transactional({ readonly: true }) async run() {}
    }
    expect((await faultOf(SlipService)).suggestions).to.deep.equal(['readOnly']);
  });

  it('fails the boot in a domain class', async () => {
    @Domain
    class Busy extends Entity {
      @Transactional async run() {}
    }
    expect((await faultOf(Busy)).code).to.equal('INVALID_DECORATOR');
  });
});

import { expect } from 'chai';
import { createApp, inspectApp } from 'heddle';
import * as ours from 'inversify';
import * as v6 from 'inversify6';
import * as v7 from 'inversify7';
import * as v70 from 'inversify70';
import * as v80 from 'inversify80';
import { start } from '../../support/apps.js';
import { bootFault } from '../../support/errors.js';
import { runNode } from '../../support/process.js';

const motto = { value: 'calmly' };
const shout = (pointcut) => ({ around: pointcut, run: (call) => `${call.proceed()}!`, optional: true });

/** A class with an injected argument, a lazily named field, both hooks, and a field for injection by name. */
function ninjaOf(inversify, log: string[] = []) {
  class Ninja {
    motto;
    shield;
    constructor(readonly weapon) {}
    train() {
      log.push(`train with ${this.shield}`);
    }
    rest() {
      log.push('rest');
    }
    fight() {
      return `${this.weapon}, ${this.motto}`;
    }
  }
  inversify.inject('weapon')(Ninja, undefined, 0);
  inversify.inject(new inversify.LazyServiceIdentifier(() => 'shield'))(Ninja.prototype, 'shield');
  inversify.postConstruct()(Ninja.prototype, 'train', {});
  inversify.preDestroy()(Ninja.prototype, 'rest', {});
  inversify.injectable()(Ninja);
  return Ninja;
}
const beans = { motto, weapon: { value: 'sword' }, shield: { value: 'oak' } };

for (const [version, inversify] of Object.entries<any>({ '7.0': v70, '7.11': v7, '8.0': v80 })) {
  describe(`the user's own inversify ${version}`, () => {
    for (const place of ['classes', 'a module']) {
      it(`has its class built, wired, advised and closed, in ${place}`, async () => {
        expect(inversify.Container).to.not.equal(ours.Container);
        const log: string[] = [];
        const Ninja = ninjaOf(inversify, log);
        const module = new inversify.ContainerModule(({ bind }) => void bind(Ninja).toSelf().inSingletonScope());
        const config = {
          beans,
          advice: [shout('execution(* fight())')],
          ...(place === 'classes' ? { classes: [Ninja] } : { modules: [module] }),
        };
        expect((await inspectApp(config)).faults).to.deep.equal([]);
        const app = await createApp(config);
        expect(app.get(Ninja).fight()).to.equal('sword, calmly!');
        await app.close();
        expect(log).to.deep.equal(['train with oak', 'rest']);
      });
    }
  });
}

describe('a module of inversify 7', () => {
  it('may use the names that 8 has dropped or made synchronous', async () => {
    const module = new v7.ContainerModule(async ({ bind, rebind, rebindSync, unbind, unbindSync }) => {
      for (const id of 'abcd') bind(id).toConstantValue('old');
      (await rebind('a')).toConstantValue('new');
      rebindSync('b').toConstantValue('new');
      await unbind('c');
      unbindSync('d');
      bind<v7.Provider<string>>('provider').toProvider((context) => async () => context.get<string>('motto'));
    });
    const app = await start({ modules: [module], beans });
    expect([app.get('a'), app.get('b'), app.has('c'), app.has('d')]).to.deep.equal(['new', 'new', false, false]);
    expect(await app.get<() => Promise<string>>('provider')()).to.equal('calmly');
  });
});

describe('inversify 6', () => {
  it('is refused by name: in a class, a superclass, a binding and a module', async () => {
    const Ninja = ninjaOf(v6);
    class Pupil extends Ninja {}
    const binding = new ours.ContainerModule(({ bind }) => void bind('ninja').to(Ninja));
    const configs = {
      'The class Ninja': { classes: [Ninja] },
      'The class Pupil': { classes: [Pupil] },
      'The module at modules[0]': { modules: [new v6.ContainerModule(() => {})] },
    };
    for (const [what, config] of [...Object.entries(configs), ['The class Ninja', { modules: [binding] }] as const]) {
      const { code, summary } = await bootFault({ beans, ...config });
      expect([code, summary]).to.deep.equal([
        'INVERSIFY_UNUSABLE',
        `${what} is written for inversify 6, which Heddle does not support.`,
      ]);
    }
  });

  it('is no obstacle where nothing of it would be lost', async () => {
    class Plain {}
    class Listed {
      constructor(readonly weapon) {}
    }
    v6.inject('weapon')(Listed, undefined, 0);
    for (const type of [Plain, Listed]) v6.injectable()(type as never);
    const app = await start({
      classes: [Plain, ninjaOf(v6)],
      beans: { ...beans, listed: { class: Listed, inject: ['weapon'] } },
      overrides: { ninja: { value: 'fake' } },
    });
    expect([app.has(Plain), app.get(Listed).weapon, app.get('ninja')]).to.deep.equal([true, 'sword', 'fake']);
  });
});

describe('the option autobind', () => {
  function classes() {
    class Blade {
      motto;
      cut() {
        return this.motto;
      }
    }
    class Sword {
      constructor(readonly blade: Blade) {}
    }
    ours.inject(Blade)(Sword, undefined, 0);
    ours.injectable('Singleton')(Sword);
    return { Blade, Sword };
  }
  const config = { beans, advice: [shout('execution(* cut())')] };

  for (const method of ['get', 'getAsync', 'getAll', 'getAllAsync']) {
    it(`of ${method} gives instances that are wired and advised, all the way down and in their scopes`, async () => {
      const { Sword } = classes();
      const { container } = await start(config);
      const [sword] = [await container[method](Sword, { autobind: true })].flat();
      expect(sword.blade.cut()).to.equal('calmly!');
      expect(container.get(Sword)).to.equal(sword);
    });
  }

  it("does the same in a binding's context", async () => {
    const { Blade } = classes();
    const module = new ours.ContainerModule(({ bind }) => {
      bind('kit').toDynamicValue((context) => [context.get(Blade, { autobind: true })]);
    });
    expect((await start({ ...config, modules: [module] })).get<any>('kit')[0].cut()).to.equal('calmly!');
  });
});

describe('app.container', () => {
  it('works where Node cannot require an ES module, as 22.11 cannot', async () => {
    const script = `
      import { createApp } from 'heddle';
      const app = await createApp({ beans: { a: { value: 1 } } });
      console.log(process.features.require_module, app.container.get('a'));`;
    const { stdout, stderr } = await runNode(['--no-experimental-require-module', '--input-type=module', '-e', script]);
    expect(stdout.trim(), stderr).to.equal('false 1');
  });
});

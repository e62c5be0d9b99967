import { setImmediate as tick } from 'node:timers/promises';
import { expect } from 'chai';
import { Category, metaClass, use } from 'heddle';
import { rejection, thrown } from '../../support/errors.js';
import { difference, family, snapshot, tagResult } from '../support.js';

@Category(String)
class Loud {
  static say(text, mark = '!') {
    return text.toUpperCase() + mark;
  }
  static onlyLoud() {
    return 'only';
  }
  get initial() {
    return this[0];
  }
}

@Category(String)
class Quiet {
  static say(text) {
    return `(${text})`;
  }
}

function greeting(type) {
  @Category(type)
  class Greeting {
    static hi() {
      return 'category';
    }
  }
  return Greeting;
}

describe('use', () => {
  let before;
  beforeEach(() => (before = snapshot(String.prototype)));
  afterEach(() => expect(difference(before, snapshot(String.prototype))).to.equal(undefined));

  it('shows helpers and getters to all that the block calls, and returns its value [K4 K6]', () => {
    const elsewhere = (text) => text.say('?') + text.initial;
    expect(use(Loud, () => elsewhere('ab'))).to.equal('AB?a');
  });

  it('lets an inner block, or a later category, win, and keeps the rest [K1 K2]', () => {
    const nested = use(Loud, () => [
      use(Quiet, () => ['a'.say(), 'a'.onlyLoud(), use(Loud, () => 'a'.say())]),
      'a'.say(),
    ]);
    expect(nested).to.eql([['(a)', 'only', 'A!'], 'A!']);
    expect([use([Loud, Quiet], () => 'a'.say()), use([Quiet, Loud], () => 'a'.say())]).to.eql(['(a)', 'A!']);
  });

  it("removes only that block's category when it throws or rejects [K3]", async () => {
    const failure = new Error('no');
    const fail = () => {
      throw failure;
    };
    await use(Loud, async () => {
      expect(thrown(() => use(Quiet, fail))).to.equal(failure);
      expect(await rejection(use(Quiet, async () => fail()))).to.equal(failure);
      expect('a'.say()).to.equal('A!');
    });
  });

  it('follows awaits, and is hidden from concurrent tasks', async () => {
    const later = async () => {
      await tick();
      await tick();
      return 'a'.say?.();
    };
    const short = use(Loud, () => tick());
    const results = await Promise.all([use(Loud, later), later(), use(Quiet, later), short]);
    expect(results).to.eql(['A!', undefined, '(a)', undefined]);
  });

  it('is hidden from what the block leaves behind, even while another block has it [K5]', async () => {
    const other = use(Loud, () => tick().then(() => tick()));
    const [closure, task] = use(Loud, () => [() => 'a'.say, tick().then(() => 'a'.say)]);
    expect([closure(), await task]).to.eql([undefined, undefined]);
    await other;
  });

  it('wins over instance and class changes, and for self-calls, inside the block only [P1 K4]', async () => {
    const { Parent } = family();
    const one = new Parent();
    tagResult(Parent, 'hi', 'class');
    tagResult(one, 'hi', 'one');
    const inside = use(greeting(Parent), () => tick().then(() => [one.twice(), new Parent().hi()]));
    expect(one.hi()).to.equal('one(class(parent))');
    expect(await inside).to.eql(['category category', 'category']);
  });

  it("on a parent, wins over what a child inherits, but not over the child's own [P7 P8]", () => {
    const { Parent, Child, Own } = family();
    const own = new Own();
    tagResult(own, 'hi', 'w');
    expect(use(greeting(Parent), () => [new Child().hi(), own.hi()])).to.eql(['category', 'w(own(category))']);
  });

  it('lies inside interceptors, and shows to the protocol [I7 M13]', () => {
    const { Parent } = family();
    const meta = metaClass(Parent);
    const Extra = class extends greeting(Parent) {
      static extra() {
        return 'extra';
      }
    };
    meta.intercept((call) => `i(${String(meta.getMetaMethod(call.name).invoke(call.target))})`);
    use(Extra, () => {
      expect([new Parent().hi(), new Parent().extra()]).to.eql(['i(category)', 'i(extra)']);
      expect(meta.methods.find(({ name }) => name === 'extra')).to.deep.include({
        origin: 'added',
        changes: ['category'],
        source: Extra,
      });
    });
    expect(meta.respondsTo('extra')).to.equal(false);
  });

  it('lets other tasks read, write and miss its names as before', async () => {
    class Box {}
    Category(Box)(Quiet);
    metaClass(Box).methodMissing(/^say$/, () => 'hook');
    const open = use(Quiet, () => tick());
    const box: any = new Box();
    expect([box.say(), metaClass(Box).respondsTo('say')]).to.eql(['hook', false]);
    box.say = 1;
    await open;
    expect([{ ...box }, Object.hasOwn(Box.prototype, 'say')]).to.eql([{ say: 1 }, false]);
  });

  it('keeps a change that was made inside the block', () => {
    using _change = use(Loud, () => metaClass(String).method('say', () => 'kept'));
    expect('a'.say()).to.equal('kept');
  });

  it('can supply methodMissing [K7]', async () => {
    @Category(String, { methodMissing: /^as[A-Z]/ })
    class Casts {
      static methodMissing(text, name, args) {
        return [text, name, args];
      }
    }
    const inside = use(Casts, () => tick().then(() => 'a'.asB(1)));
    expect(['a'.asB, await inside]).to.eql([undefined, ['a', 'asB', [1]]]);
  });

  it('calls itself when a helper calls its own name, and the original through getMetaMethod [K8]', () => {
    const original = metaClass(Array).getMetaMethod('includes');
    @Category(Array)
    class Deep {
      static includes(list, item) {
        return original.invoke(list, [item]) || list.some((each) => Array.isArray(each) && each.includes(item));
      }
    }
    expect([use(Deep, () => [[[1]]].includes(1)), [[[1]]].includes(1)]).to.eql([true, false]);
  });

  it('refuses a list with one wrong category, and installs none of it', () => {
    const frozen = family().Parent;
    Object.freeze(frozen.prototype);
    const block = () => expect.fail('ran');
    expect(thrown(() => use([Loud, class Plain {}], block)).message).to.include('@Category(Type)');
    expect(thrown(() => use([Loud, greeting(frozen)], block)).code).to.equal('CANNOT_CHANGE');
    expect(thrown(() => use(Loud, Quiet, block)).code).to.equal('INVALID_CONFIG');
    expect(thrown(() => Category('String')).code).to.equal('INVALID_CONFIG');
  });
});

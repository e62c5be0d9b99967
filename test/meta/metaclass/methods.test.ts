import { types } from 'node:util';
import { expect } from 'chai';
import { Implements, metaClass } from 'heddle';
import { rejection, thrown } from '../../support/errors.js';
import { difference, family, snapshot, tagResult } from '../support.js';

describe('metaClass().method', () => {
  it('reaches instances and subclasses, made before or after, as does a redefinition [A1 A2 A3 A15]', () => {
    const { Parent, Child } = family();
    const early = [new Parent(), new Child()];
    metaClass(Parent).method('added', () => 1);
    const all = [...early, new Parent(), new Child()];
    expect(all.map((each) => each.added())).to.eql([1, 1, 1, 1]);
    metaClass(Parent).method('added', () => 2);
    expect(all.map((each) => each.added())).to.eql([2, 2, 2, 2]);
  });

  it('replaces for subclasses already in use, for super calls and for self-calls [A4 A5 A6 A10 P7 O13 O14]', () => {
    const { Parent, Child, Own } = family();
    const child = new Child();
    child.hi();
    metaClass(Parent).method('hi', () => 'new');
    expect([child.hi('x'), new Own().hi(), child.twice()]).to.eql(['new', 'own(new)', 'new new']);
  });

  it('replaces a method that is private to TypeScript, or called by reflection [A11 A12]', () => {
    class Safe {
      private code() {
        return 1;
      }
      open() {
        return this.code();
      }
    }
    metaClass(Safe).method('code', () => 2);
    expect([new Safe().open(), Reflect.apply(Reflect.get(Safe.prototype, 'code'), null, [])]).to.eql([2, 2]);
  });

  it("replaces a method that implements a marker's [A8]", () => {
    abstract class Greeting {
      abstract hi(): string;
    }
    const { Parent } = family();
    Implements(Greeting)(Parent);
    metaClass(Parent).method('hi', () => 'new');
    expect(new Parent().hi()).to.equal('new');
  });

  it('installs the very function given, with the receiver as this [A14]', () => {
    const { Parent } = family();
    function self() {
      return this;
    }
    metaClass(Parent).method('self', self);
    const parent = new Parent();
    expect([parent.self === self, parent.self() === parent]).to.eql([true, true]);
  });

  it('changes one object alone, which still follows its class [P2 A7 C6]', () => {
    const { Parent } = family();
    const [one, other] = [new Parent(), new Parent()];
    const change = metaClass(one).method('hi', () => 'one');
    metaClass(Parent).method('hi', () => 'class');
    metaClass(Parent).method('later', () => 'later');
    expect([one.hi(), other.hi(), one.later()]).to.eql(['one', 'class', 'later']);
    change.undo();
    expect(one.hi()).to.equal('class');
  });

  it('adds statics that subclasses inherit, with the subclass as this [A13]', () => {
    const { Parent, Child } = family();
    metaClass(Parent).static.method('who', function () {
      return this.name;
    });
    expect([Parent.who(), Child.who(), new Child().constructor.who()]).to.eql(['Parent', 'Child', 'Child']);
  });

  it('changes built-in types, Object too [A9]', () => {
    const before = snapshot(String.prototype);
    {
      using _shout = metaClass(String).method('shout', function () {
        return `${this.toUpperCase()}!`;
      });
      using _kind = metaClass(Object).method('kindOf', function () {
        return typeof this;
      });
      expect(['a'.shout(), 'a'.kindOf(), {}.kindOf()]).to.eql(['A!', 'string', 'object']);
    }
    expect(difference(before, snapshot(String.prototype))).to.equal(undefined);
  });

  it('keeps additions out of for…in, JSON and spreads, and a replaced member in', () => {
    const plain: any = { a: 1, f: () => 1 };
    metaClass(plain).method('added', () => 1);
    metaClass(plain).property('state', { initial: () => 1 });
    metaClass(plain).method('f', () => 2);
    const keys: string[] = [];
    for (const key in plain) keys.push(key);
    expect([keys, Object.keys({ ...plain }), JSON.stringify(plain)]).to.eql([['a', 'f'], ['a', 'f'], '{"a":1}']);
  });

  it('takes a symbol for a name', () => {
    const { Parent } = family();
    metaClass(Parent).method(Symbol.iterator, function* () {
      yield 1;
    });
    expect([...new Parent()]).to.eql([1]);
  });
});

describe('metaClass().wrap', () => {
  it('hands in the original, and nests with the newest outermost [I10 I11]', () => {
    const { Parent } = family();
    tagResult(Parent, 'hi', 'a');
    tagResult(Parent, 'hi', 'b');
    expect(new Parent().hi('!')).to.equal('b(a(parent!))');
  });

  it('calls whatever lies beneath at the time of the call', () => {
    const { Parent, Child } = family();
    const child = new Child();
    const beneath = metaClass(Child).method('hi', () => 'child');
    tagResult(Child, 'hi', 'a');
    tagResult(child, 'hi', 'b');
    expect(child.hi()).to.equal('b(a(child))');
    beneath.undo();
    expect(child.hi()).to.equal('b(a(parent))');
    Parent.prototype.hi = () => 'assigned';
    expect(child.hi()).to.equal('b(a(assigned))');
  });

  it('runs the wrapper once, so that its state outlives other changes', () => {
    const { Parent } = family();
    metaClass(Parent).wrap('hi', () => {
      let calls = 0;
      return () => ++calls;
    });
    new Parent().hi();
    tagResult(Parent, 'hi', 'a').undo();
    expect(new Parent().hi()).to.equal(2);
  });

  it('keeps the name and arity, and an async method async', async () => {
    class Store {
      async load(_id, _options) {}
    }
    const failure = new Error('no');
    metaClass(Store).wrap('load', () => () => {
      throw failure;
    });
    const { load } = Store.prototype;
    expect([load.name, load.length, types.isAsyncFunction(load)]).to.eql(['load', 2, true]);
    expect(await rejection(new Store().load(1, 2))).to.equal(failure);
  });

  it('keeps #private members within reach of the original', () => {
    class Vault {
      #secret = 's';
      read() {
        return this.#secret;
      }
    }
    tagResult(Vault, 'read', 'a');
    expect(new Vault().read()).to.equal('a(s)');
  });

  it('refuses a name that is no method, and suggests near ones', () => {
    const error = thrown(() => tagResult(family().Parent, 'twize', 'a'));
    expect([error.code, error.suggestions]).to.eql(['MISSING_METHOD', ['twice']]);
  });

  it('throws MISSING_METHOD from the original once that has been undone', () => {
    const { Parent } = family();
    const added = metaClass(Parent).method('added', () => 1);
    tagResult(Parent, 'added', 'a');
    added.undo();
    expect(thrown(() => new Parent().added()).code).to.equal('MISSING_METHOD');
  });
});

describe('undoing a change', () => {
  it('works in any order, and only once [C8 C9]', () => {
    const { Parent, Child } = family();
    const child = new Child();
    const before = snapshot(child);
    const [a, b, c] = ['a', 'b', 'c'].map((tag) => tagResult(Parent, 'hi', tag));
    b.undo();
    b.undo();
    expect(child.hi()).to.equal('c(a(parent))');
    a.undo();
    expect(child.hi()).to.equal('c(parent)');
    c.undo();
    expect(difference(before, snapshot(child))).to.equal(undefined);
  });

  it('takes away an assignment made over the change', () => {
    const { Parent } = family();
    const before = snapshot(Parent.prototype);
    const first = metaClass(Parent).method('hi', () => 'first');
    Parent.prototype.hi = () => 'assigned';
    const second = tagResult(Parent, 'hi', 'a');
    expect(new Parent().hi()).to.equal('a(assigned)');
    first.undo();
    expect(new Parent().hi()).to.equal('a(parent)');
    second.undo();
    expect(difference(before, snapshot(Parent.prototype))).to.equal(undefined);
  });

  it('says so when the object has been frozen since', () => {
    const object = {};
    const change = metaClass(object).method('m', () => 1);
    Object.freeze(object);
    expect(thrown(() => change.undo()).code).to.equal('CANNOT_CHANGE');
  });
});

describe('a change that cannot be made', () => {
  const noop = () => {};
  const frozen = () => {
    const { Parent } = family();
    Object.freeze(Parent.prototype);
    return Object.freeze(Parent);
  };
  const cases = {
    'a frozen prototype': [() => metaClass(frozen()).method('m', noop), 'CANNOT_CHANGE', '"m" of Parent: it is frozen'],
    'a frozen class': [() => metaClass(frozen()).static.method('make', noop), 'CANNOT_CHANGE', 'static Parent'],
    'a member that is not configurable': [
      () => metaClass([]).method('length', noop),
      'CANNOT_CHANGE',
      'not configurable',
    ],
    'a primitive': [() => metaClass('text'), 'CANNOT_CHANGE', 'metaClass(String)'],
    undefined: [() => metaClass(undefined), 'CANNOT_CHANGE', 'circular import'],
    'the name __proto__': [() => metaClass({}).method('__proto__', noop), 'CANNOT_CHANGE', 'Choose another name'],
    'a constructor [C1]': [
      () => metaClass(family().Parent).method('constructor', noop),
      'CANNOT_CHANGE',
      'constructor',
    ],
    '"get" on Object': [() => metaClass(Object).method('get', noop), 'CANNOT_CHANGE', 'plain objects'],
    'a name that is no string': [() => metaClass({}).method(1, noop), 'INVALID_CONFIG', 'a string or a symbol'],
    'a method that is no function': [() => metaClass({}).method('m', 1), 'INVALID_CONFIG', 'a function'],
    'a wrapper that returns nothing': [() => metaClass({ noop }).wrap('noop', noop), 'INVALID_CONFIG', 'returns'],
    'the static side of an object': [() => metaClass({}).static, 'INVALID_CONFIG', 'Only a class'],
  };
  for (const [what, [attempt, code, words]] of Object.entries(cases)) {
    it(`is refused clearly: ${what}`, () => {
      const error = thrown(attempt);
      expect(error.code).to.equal(code);
      expect(error.message).to.include(words);
    });
  }
});

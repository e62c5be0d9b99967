import { inspect, types } from 'node:util';
import { expect } from 'chai';
import { metaClass } from 'heddle';
import { thrown } from '../../support/errors.js';
import { difference, family, snapshot, tagResult } from '../support.js';

const echo = (name, args) => `${name}:${args.join()}`;

describe('metaClass().methodMissing', () => {
  it('answers the names that fit, every time, for subclasses and earlier instances [M2 M3]', () => {
    const { Parent, Child } = family();
    const child = new Child();
    let calls = 0;
    metaClass(Parent).methodMissing(/^find/g, function (name, args) {
      return [this === child, name, args, ++calls];
    });
    expect([child.findX(1), child.findX(2)]).to.eql([
      [true, 'findX', [1], 1],
      [true, 'findX', [2], 2],
    ]);
    expect([child.other, Parent.findX, 'findX' in child]).to.eql([undefined, undefined, false]);
  });

  it('on a child or one object, answers for no other', () => {
    const { Parent, Child, Own } = family();
    const one = new Own();
    metaClass(Child).methodMissing((name) => name === 'a', echo);
    metaClass(one).methodMissing(/^b$/, echo);
    expect([new Child().a(), one.b(), new Parent().a, one.a, new Own().b]).to.eql([
      'a:',
      'b:',
      undefined,
      undefined,
      undefined,
    ]);
  });

  it('asks the nearest hook first, then the newest, and keeps the others', () => {
    const { Parent, Child } = family();
    metaClass(Child).methodMissing(/^a/, () => 'child');
    metaClass(Parent).methodMissing(/^[abc]/, () => 'old');
    metaClass(Parent).methodMissing(/^[ab]/, () => 'new');
    const child = new Child();
    expect([child.a(), child.b(), child.c()]).to.eql(['child', 'new', 'old']);
  });

  it('comes after real, added and field-held methods [P9 P10]', () => {
    const { Parent, Child } = family();
    metaClass(Child).methodMissing(/./, echo);
    metaClass(Parent).method('added', () => 'added');
    const child = new Child();
    child.held = () => 'held';
    expect([child.hi(), child.added(), child.held()]).to.eql(['parent', 'added', 'held']);
  });

  it("does not swallow another object's miss [M4]", () => {
    const object = { run: () => metaClass({}).invokeMethod({}, 'nope') };
    metaClass(object).methodMissing(/./, echo);
    expect(thrown(() => object.run()).code).to.equal('MISSING_METHOD');
  });

  it('on the static side answers for the class and its subclasses, which still construct [M5 M6]', () => {
    const { Parent, Child, Own } = family();
    metaClass(Parent).static.methodMissing(/^find/, function (name) {
      return `${this.name}.${name}`;
    });
    metaClass(Own).static.methodMissing(/^count/, echo);
    expect([Parent.findA(), Child.findA(), Own.countB(1)]).to.eql(['Parent.findA', 'Child.findA', 'countB:1']);
    expect([new Own().hi(), new Child().findA, Child.countB]).to.eql(['own(parent)', undefined, undefined]);
  });

  it('wins over propertyMissing for a name that both fit [M7]', () => {
    const { Parent } = family();
    metaClass(Parent).static.methodMissing(/^x/, echo);
    metaClass(Parent).static.propertyMissing(/^x/, { get: () => () => 'property' });
    expect(Parent.x()).to.equal('x:');
  });

  it('lies beneath a wrap of one of its names', () => {
    const { Parent } = family();
    metaClass(Parent).methodMissing(/^find/, echo);
    tagResult(Parent, 'findA', 'w');
    expect(new Parent().findA(1)).to.equal('w(findA:1)');
  });

  it('works on strings, arrays, functions and objects without a prototype', () => {
    const [fn, bare, list]: any[] = [() => 1, Object.create(null), [1]];
    using _strings = metaClass(String).methodMissing(/^as[A-Z]/, function (name) {
      return `${typeof this} ${name}`;
    });
    for (const object of [fn, bare, list]) metaClass(object).methodMissing(/^x/, echo);
    expect(['a'.asB(), fn.x(), bare.x(), list.x(), fn.call()]).to.eql(['string asB', 'x:', 'x:', 'x:', 1]);
    expect(Object.getPrototypeOf(Array.prototype)).to.equal(Object.prototype);
  });

  it('needs a pattern, and does not fit on Object or a frozen object', () => {
    expect(thrown(() => metaClass({}).methodMissing(echo)).code).to.equal('INVALID_CONFIG');
    expect(thrown(() => metaClass({}).methodMissing('find', echo)).message).to.include('a RegExp or a predicate');
    for (const meta of [metaClass(Object), metaClass(Object).static, metaClass(Object.freeze({}))]) {
      expect(thrown(() => meta.methodMissing(/./, echo)).code).to.equal('CANNOT_CHANGE');
    }
  });
});

describe('metaClass().propertyMissing', () => {
  it('has a hook for reads and one for writes, and stores nothing itself [M8]', () => {
    const object: any = {};
    const written: unknown[] = [];
    metaClass(object).propertyMissing(/^x/, { get: (name) => name, set: (...args) => written.push(args) });
    expect([(object.x1 = 5), object.x1, written, Object.keys(object)]).to.eql([5, 'x1', [['x1', 5]], []]);
    object.y = 1;
    expect(Object.keys(object)).to.eql(['y']);
  });

  it('refuses a write where there is only a read hook [M9]', () => {
    const object: any = {};
    metaClass(object).propertyMissing(/^x/, { get: () => 1 });
    expect(thrown(() => (object.x = 2)).code).to.equal('MISSING_PROPERTY');
  });

  it('is not asked about a field that holds nothing, or one with only a getter [M10 M11]', () => {
    class Book {
      empty = null;
      unset = undefined;
      get fixed() {
        return 1;
      }
    }
    metaClass(Book).propertyMissing(/./, { get: () => 'hook', set: () => expect.fail('asked') });
    const book = new Book();
    expect([book.empty, book.unset]).to.eql([null, undefined]);
    expect(thrown(() => metaClass(Book).setProperty(book, 'fixed', 2)).code).to.equal('READ_ONLY_PROPERTY');
  });

  it('gives invokeMethod no method [M12]', () => {
    const object = {};
    metaClass(object).propertyMissing(/./, { get: () => () => 1 });
    expect(thrown(() => metaClass(object).invokeMethod(object, 'z')).code).to.equal('MISSING_METHOD');
  });
});

describe('a class with hooks that fit every name', () => {
  function hooked() {
    class Vault {
      #secret = 1;
      label = 'v';
      read() {
        return this.#secret;
      }
    }
    const before = snapshot(Vault, Vault.prototype);
    for (const side of [metaClass(Vault), metaClass(Vault).static]) {
      side.methodMissing(/./, echo);
      side.propertyMissing(/./, { get: () => 'anything' });
    }
    return { Vault, before };
  }

  it('can be awaited, inspected, compared and turned into JSON', async () => {
    const { Vault } = hooked();
    const vault = new Vault();
    expect([(await vault) === vault, (await Vault) === Vault]).to.eql([true, true]);
    expect([inspect(vault), JSON.stringify(vault)]).to.eql(["Vault { label: 'v' }", '{"label":"v"}']);
    expect(inspect(Vault)).to.include('class Vault');
    expect([vault[Symbol.iterator], structuredClone(vault)]).to.eql([undefined, { label: 'v' }]);
  });

  it('has instances that are no proxies, with #private and instanceof intact', () => {
    const { Vault } = hooked();
    const vault = new Vault();
    expect([types.isProxy(vault), vault.read(), vault instanceof Vault, vault instanceof Object]).to.eql([
      false,
      1,
      true,
      true,
    ]);
  });

  it('lists only its own members', () => {
    const { Vault } = hooked();
    expect([metaClass(Vault).methods.map(({ name }) => name), metaClass(Vault).static.methods]).to.eql([['read'], []]);
  });

  it('is as it was once they are gone', () => {
    const { Vault, before } = hooked();
    metaClass(Vault).reset();
    expect(difference(before, snapshot(Vault, Vault.prototype))).to.equal(undefined);
  });
});

describe('a field that a constructor assigns, under a missing hook', () => {
  function animals(): any {
    class Animal {}
    class Cat extends Animal {
      constructor() {
        super();
        this.lives = 9;
      }
    }
    class Dog extends Animal {}
    return { Animal, Cat, Dog };
  }

  it('goes up to the hooks for the first instance only', () => {
    const { Animal, Cat } = animals();
    const asked: string[] = [];
    metaClass(Animal).propertyMissing((name) => asked.push(name) < 0, { set() {} });
    const cats = [new Cat()];
    expect(asked.splice(0)).to.include('lives');
    cats.push(new Cat(), new Cat());
    expect(asked).to.eql([]);
    expect(JSON.stringify(cats)).to.equal('[{"lives":9},{"lives":9},{"lives":9}]');
  });

  it('does not show on sibling classes or in listings, nor does a later write on other instances', () => {
    const { Animal, Cat, Dog } = animals();
    metaClass(Animal).methodMissing(/^find/, echo);
    new Cat().isAdmin = true;
    expect(['lives' in new Dog(), 'isAdmin' in new Cat(), metaClass(Cat).properties]).to.eql([false, false, []]);
  });

  it("is not mistaken for one when it is another object's", () => {
    const { Animal, Dog } = animals();
    class Owner {
      constructor(pet) {
        pet.owned = true;
      }
    }
    metaClass(Animal).methodMissing(/^find/, echo);
    new Owner(new Dog());
    expect('owned' in new Dog()).to.equal(false);
  });

  it("still meets a subclass's hook", () => {
    const { Cat } = animals();
    class Kitten extends Cat {}
    const written: unknown[] = [];
    metaClass(Kitten).propertyMissing(/^lives$/, { set: (_, value) => written.push(value) });
    expect([new Cat().lives, new Kitten().lives, written]).to.eql([9, undefined, [9]]);
  });

  it('still meets a setter or a hook that comes later', () => {
    const { Animal, Cat } = animals();
    const written: unknown[] = [];
    metaClass(Animal).methodMissing(/^find/, echo);
    new Cat();
    const setter = metaClass(Animal).property('lives', { get: () => 0, set: () => written.push('setter') });
    new Cat();
    setter.undo();
    metaClass(Animal).propertyMissing(/^lives$/, { set: () => written.push('hook') });
    new Cat();
    expect(written).to.eql(['setter', 'hook']);
  });

  it('leaves nothing on the prototype once the hook is gone', () => {
    const { Animal, Cat } = animals();
    const before = snapshot(Cat.prototype);
    const hook = metaClass(Animal).methodMissing(/^find/, echo);
    new Cat();
    hook.undo();
    expect(difference(before, snapshot(Cat.prototype))).to.equal(undefined);
  });
});

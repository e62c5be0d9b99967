import { EventEmitter } from 'node:events';
import { expect } from 'chai';
import { metaClass } from 'heddle';
import { thrown } from '../../support/errors.js';
import { difference, family, snapshot } from '../support.js';

const saying = (word) =>
  class {
    hi() {
      return word;
    }
  };

describe('metaClass().mixin', () => {
  it('shares a level with other changes, where the later one wins [P3 P4 P5 P6]', () => {
    const { Child } = family();
    const meta = metaClass(Child);
    const steps = [
      () => meta.mixin(saying('a')),
      () => meta.method('hi', () => 'b'),
      () => meta.mixin(saying('c')),
      () => meta.mixin(saying('d')),
    ];
    expect(steps.map((step) => (step(), new Child().hi()))).to.eql(['a', 'b', 'c', 'd']);
  });

  it("on a parent, yields to a child's own method [P7]", () => {
    const { Parent, Own } = family();
    metaClass(Parent).mixin(saying('mixed'));
    expect(new Own().hi()).to.equal('own(mixed)');
  });

  it('gives each host its own fields, hidden from JSON, with the host as this [A17 A18]', () => {
    class Counted {
      count = 0;
      get label() {
        return `${this.constructor.name} ${this.count}`;
      }
    }
    class Tagged extends Counted {
      tags: string[] = [];
      tag(text) {
        this.tags.push(text);
        this.count++;
        return this;
      }
    }
    const { Parent } = family();
    const [one, other] = [new Parent(), new Parent()];
    metaClass(Parent).mixin(Tagged);
    expect(one.tag('a').tag('b')).to.equal(one);
    expect([one.tags, one.label, other.tags, other.label]).to.eql([['a', 'b'], 'Parent 2', [], 'Parent 0']);
    expect([JSON.stringify(one), one instanceof Tagged]).to.eql(['{}', false]);
  });

  it("runs a mixin with #private members or arrow fields, which reach the host's members", () => {
    class Counter {
      #count = 0;
      greet = () => this.hi('!');
      next() {
        this.last = `${this.constructor.name} ${this.hi()} ${++this.#count}`;
        return this;
      }
      get count() {
        return this.#count;
      }
    }
    const { Parent } = family();
    metaClass(Parent).mixin(Counter);
    const one = new Parent();
    expect(one.next().next()).to.equal(one);
    expect([one.last, one.count, new Parent().count, one.greet()]).to.eql(['Parent parent 2', 2, 0, 'parent!']);
  });

  it('mixes in EventEmitter, without its statics, and Map', () => {
    const [emitter, map]: any[] = [{}, {}];
    metaClass(emitter).mixin(EventEmitter);
    metaClass(map).mixin(Map);
    emitter.on('entry', (key) => map.set(key, 1)).emit('entry', 'a');
    expect([map.get('a'), map.size, emitter.init]).to.eql([1, 1, undefined]);
  });

  it('passes the receiver to static helpers as their first argument [A19]', () => {
    class Helpers {
      static pad(text, width) {
        return this.bracket(text).padEnd(width, '.');
      }
      static bracket(text) {
        return `[${text}]`;
      }
    }
    using _helpers = metaClass(String).mixin(Helpers);
    expect(['a'.pad(5), 'a'.pad.length]).to.eql(['[a]..', 1]);
  });

  it("leaves a built-in type's own members alone unless told to override", () => {
    class Helpers {
      static getYear() {
        return 'mine';
      }
      static toJSON() {
        return 'mine';
      }
    }
    using _dates = metaClass(Date).mixin(Helpers);
    using _urls = metaClass(URL).mixin(Helpers);
    expect([new Date(1e10).getYear(), new URL('a:b').toJSON(), new URL('a:b').getYear()]).to.eql([70, 'a:b', 'mine']);
    using _forced = metaClass(Date).mixin(Helpers, { override: true });
    expect(new Date().getYear()).to.equal('mine');
  });

  it('leaves the members of any class alone with override: false', () => {
    const { Child } = family();
    metaClass(Child).mixin(saying('mixed'), { override: false });
    expect(new Child().hi()).to.equal('parent');
  });

  it('changes nothing when one member or its constructor fails', () => {
    const { Parent } = family();
    Object.defineProperty(Parent.prototype, 'twice', { configurable: false });
    const before = snapshot(Parent.prototype);
    const failure = new Error('needs arguments');
    class Clashing extends saying('a') {
      twice() {}
    }
    class Failing extends saying('a') {
      field = (() => {
        throw failure;
      })();
    }
    expect(thrown(() => metaClass(Parent).mixin(Clashing)).code).to.equal('CANNOT_CHANGE');
    expect(thrown(() => metaClass(Parent).mixin(Failing)).cause).to.equal(failure);
    expect(difference(before, snapshot(Parent.prototype))).to.equal(undefined);
  });

  it('refuses what is no mixin, and wrong options', () => {
    const attempts = [
      [undefined],
      [class {}],
      [saying(1), saying(2)],
      [saying(1), { override: 1 }],
      [saying(1), { overide: true }],
    ];
    expect(attempts.map((args) => thrown(() => metaClass({}).mixin(...args)).code)).to.eql([
      ...Array(4).fill('INVALID_CONFIG'),
      'UNKNOWN_OPTION',
    ]);
  });
});

describe('metaClass().property', () => {
  it('gives each instance a value of its own, from a factory, which may be set to nothing [R1 R2 R3]', () => {
    const { Parent } = family();
    metaClass(Parent).property('list', { initial: (self) => [self.hi()] });
    const [a, b, c, d] = [new Parent(), new Parent(), new Parent(), new Parent()];
    a.list.push(1);
    c.list = null;
    d.list = undefined;
    expect([a.list, b.list, c.list, d.list]).to.eql([['parent', 1], ['parent'], null, undefined]);
  });

  it('is read-only with only a getter [R4 E6]', () => {
    const { Parent } = family();
    metaClass(Parent).property('greeting', {
      get() {
        return this.hi();
      },
    });
    expect(new Parent().greeting).to.equal('parent');
    expect(thrown(() => (new Parent().greeting = 1)).message).to.include('"greeting" of Parent is read-only');
  });

  it('on one object, is missing from the others [R5]', () => {
    const { Parent } = family();
    const one = new Parent();
    metaClass(one).property('p', { initial: () => 1 });
    expect([one.p, thrown(() => metaClass(Parent).getProperty(new Parent(), 'p')).code]).to.eql([
      1,
      'MISSING_PROPERTY',
    ]);
  });

  it("is what the class's own code reads, and a subclass's replaces it for the parent's code too [R10 R11]", () => {
    class Shape {
      describe() {
        return this.sides;
      }
    }
    class Square extends Shape {}
    metaClass(Shape).property('sides', { get: () => 0 });
    metaClass(Square).property('sides', { initial: () => 4 });
    expect([new Shape().describe(), new Square().describe()]).to.eql([0, 4]);
  });

  it('says that a primitive cannot hold state', () => {
    using _state = metaClass(String).property('notes', { initial: () => [] });
    expect(thrown(() => 'a'.notes).message).to.include('a primitive cannot hold state');
  });

  it('refuses a definition that is none', () => {
    const definitions = [5, {}, { initial: 5 }, { initial() {}, get() {} }, { value: 5 }];
    expect(definitions.map((each) => thrown(() => metaClass({}).property('p', each)).code)).to.eql([
      ...Array(4).fill('INVALID_CONFIG'),
      'UNKNOWN_OPTION',
    ]);
  });
});

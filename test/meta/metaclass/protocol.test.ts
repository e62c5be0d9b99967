import { expect } from 'chai';
import { metaClass } from 'heddle';
import { thrown } from '../../support/errors.js';
import { family, tagResult } from '../support.js';

function books(): any {
  return class Book {
    static shelf = 'a';
    title = 'Dune';
    get loud() {
      return this.title.toUpperCase();
    }
    set loud(text) {
      this.title = text.toLowerCase();
    }
    get fixed() {
      return 1;
    }
    save() {}
  };
}

describe('getMetaMethod', () => {
  it('holds the method as it was, whatever replaces it, unlike a call by name [I10 A16]', () => {
    const { Parent } = family();
    const meta = metaClass(Parent);
    tagResult(Parent, 'hi', 'a');
    const before = meta.getMetaMethod('hi');
    meta.method('hi', function (name) {
      return `b(${String(before.invoke(this, [name]))})`;
    });
    expect([before.invoke(new Parent()), meta.invokeMethod(new Parent(), 'hi', ['!'])]).to.eql([
      'a(parent)',
      'b(a(parent!))',
    ]);
  });

  it('can be called from an interceptor without meeting it again', () => {
    const { Parent } = family();
    const meta = metaClass(Parent);
    meta.intercept((call) => `i(${String(meta.getMetaMethod(call.name).invoke(call.target, call.args))})`);
    expect(new Parent().hi()).to.equal('i(parent)');
  });

  it('gives nothing for an unknown name or a property [I12]', () => {
    expect(['nope', 'loud'].map((name) => metaClass(books()).getMetaMethod(name))).to.eql([undefined, undefined]);
  });
});

describe('respondsTo and hasProperty', () => {
  it("count a parent's additions, and no missing hook [M13 M14 M15]", () => {
    const { Parent, Child } = family();
    metaClass(Parent).method('added', () => {});
    metaClass(Parent).property('state', { initial: () => 1 });
    metaClass(Parent).methodMissing(/./, () => {});
    metaClass(Parent).propertyMissing(/./, { get() {} });
    const names = ['hi', 'added', 'toString', 'state', 'other'];
    expect(names.filter((name) => metaClass(Child).respondsTo(name))).to.eql(['hi', 'added', 'toString']);
    expect(names.filter((name) => metaClass(Child).hasProperty(name))).to.eql(['state']);
  });

  it('can be narrowed by arguments [M13]', () => {
    const meta = metaClass({ general() {} });
    for (const name of ['only', 'general']) meta.overload(name, [String], () => {});
    expect([meta.respondsTo('only', ['a']), meta.respondsTo('only', [1]), meta.respondsTo('general', [1])]).to.eql([
      true,
      false,
      true,
    ]);
  });
});

describe('the listings of a metaclass', () => {
  it('say where each method comes from [M16]', () => {
    const { Parent, Own } = family();
    class Mixed {
      async mixed(_a, _b) {}
    }
    metaClass(Own).mixin(Mixed);
    metaClass(Parent).overload('added', [String], (_text) => {});
    tagResult(Parent, 'added', 'w');
    metaClass(Own).intercept((call) => call.proceed());
    const rows = (target) =>
      Object.fromEntries(
        metaClass(target).methods.map((m) => [m.name, [m.origin, m.owner, m.changes, m.source, m.arity, m.async]]),
      );
    expect(rows(Own)).to.eql({
      hi: ['declared', Own, [], undefined, 0, false],
      twice: ['inherited', Parent, [], undefined, 0, false],
      mixed: ['added', Own, ['mixin'], Mixed, 2, true],
      added: ['added', Parent, ['wrap', 'overload'], undefined, 1, false],
    });
    const one = new Own();
    metaClass(one).method('twice', () => {});
    expect([rows(one).twice.slice(0, 3), rows(one).hi[0]]).to.eql([['replaced', one, ['method']], 'declared']);
  });

  it('give the parameter types of overloads', () => {
    const meta = metaClass({});
    meta.overload('m', [String], () => {});
    meta.overload('m', [Number, Date], () => {});
    expect(meta.getMetaMethod('m').overloads).to.eql([[String], [Number, Date]]);
  });

  it('show accessors, added properties, and the fields of an object or a static side [R1]', () => {
    const Book = books();
    metaClass(Book).property('notes', { initial: () => [] });
    metaClass(Book).property('id', { get: () => 1 });
    const rows = (meta) => meta.properties.map(({ name, origin, writable }) => [name, origin, writable].join(' '));
    const ofClass = ['loud declared true', 'fixed declared false', 'notes added true', 'id added false'];
    expect(rows(metaClass(Book))).to.eql(ofClass);
    expect(rows(metaClass(new Book()))).to.eql(['title declared true', ...ofClass]);
    expect([rows(metaClass(Book).static), metaClass(Book).static.methods]).to.eql([['shelf declared true'], []]);
  });

  it('show interceptors and missing hooks with their owners', () => {
    const { Parent, Child } = family();
    metaClass(Parent).methodMissing(/^find/, () => {});
    metaClass(Parent).propertyMissing(/^x/, { get() {} });
    metaClass(Child).intercept(() => {});
    expect(metaClass(Child).hooks).to.eql([
      { kind: 'intercept', owner: Child, pattern: undefined },
      { kind: 'propertyMissing', owner: Parent, pattern: /^x/ },
      { kind: 'methodMissing', owner: Parent, pattern: /^find/ },
    ]);
  });
});

describe('access by name', () => {
  it('goes through accessors and hooks for properties [R6]', () => {
    const Book = books();
    const [meta, book] = [metaClass(Book), new Book()];
    meta.propertyMissing(/^x/, { get: (name) => name });
    meta.setProperty(book, 'loud', 'EMMA');
    expect(['title', 'loud', 'x1'].map((name) => meta.getProperty(book, name))).to.eql(['emma', 'EMMA', 'x1']);
  });

  it('goes straight to the field for attributes, even beneath an added accessor [R7]', () => {
    const book = new (books())();
    const meta = metaClass(book);
    meta.setAttribute(book, 'title', 'Emma');
    const accessor = meta.property('title', {
      get: () => `<${String(meta.getAttribute(book, 'title'))}>`,
      set: (text) => meta.setAttribute(book, 'title', text.trim()),
    });
    expect(book.title).to.equal('<Emma>');
    book.title = ' Ulysses ';
    accessor.undo();
    expect(book.title).to.equal('Ulysses');
  });

  it('finds no attribute in an accessor, an added property or a hook [R8 E7]', () => {
    const Book = books();
    metaClass(Book).property('notes', { initial: () => [] });
    metaClass(Book).propertyMissing(/^x/, { get: () => 1 });
    for (const name of ['fixed', 'notes', 'x']) {
      expect(thrown(() => metaClass(Book).getAttribute(new Book(), name)).summary).to.equal(
        `Book has no field "${name}".`,
      );
    }
  });

  it('takes a primitive for a receiver, but not null', () => {
    const meta = metaClass(String);
    expect([meta.invokeMethod('a', 'repeat', [2]), meta.getProperty('abc', 'length')]).to.eql(['aa', 3]);
    expect(thrown(() => meta.invokeMethod(null, 'trim')).code).to.equal('INVALID_CONFIG');
  });

  it('never reaches __proto__ or the constructor', () => {
    const object = {};
    const meta = metaClass(object);
    meta.propertyMissing(/./, { get() {}, set() {} });
    for (const name of ['__proto__', 'constructor']) {
      expect(thrown(() => meta.getProperty(object, name)).code).to.equal('MISSING_PROPERTY');
      expect(thrown(() => meta.setProperty(object, name, {})).code).to.equal('MISSING_PROPERTY');
      expect(thrown(() => meta.invokeMethod(object, name)).code).to.equal('MISSING_METHOD');
    }
  });

  it('names the call and near names when a method is missing [E1 E3 E4]', () => {
    const Book = books();
    const error = thrown(() => metaClass(Book).invokeMethod(new Book(), 'sav', ['x', 1, null]));
    expect(error.message.split('\n')).to.eql([
      'No method fits Book.sav(String, Number, null). [MISSING_METHOD]',
      '  Arguments: "x", 1, null',
      '  Did you mean "save"? A metaclass can add it with method, overload or methodMissing.',
    ]);
    expect([error.method, error.type, error.args, error.isStatic]).to.eql(['sav', Book, ['x', 1, null], false]);
    expect(thrown(() => metaClass(Book).static.invokeMethod(Book, 'nope')).summary).to.equal(
      'No method fits static Book.nope().',
    );
  });

  it('makes no field for a mistyped property, and suggests the right one [R5 E5]', () => {
    const book = new (books())();
    const error = thrown(() => metaClass(book).setProperty(book, 'titel', 'x'));
    expect([error.summary, error.suggestions, 'titel' in book]).to.eql([
      'Book has no property "titel".',
      ['title'],
      false,
    ]);
  });
});

describe('reset', () => {
  it("undoes a class's changes on both sides, and keeps those of its instances and subclasses [C7 C8]", () => {
    const { Parent, Child } = family();
    const one = new Parent();
    tagResult(Parent, 'hi', 'class');
    metaClass(Parent).static.method('make', () => 'mock');
    tagResult(Child, 'hi', 'child');
    tagResult(one, 'hi', 'one');
    metaClass(Parent).reset();
    expect([Parent.make(), new Child().hi(), one.hi()]).to.eql(['made', 'child(parent)', 'one(parent)']);
  });

  it("undoes an object's changes, and keeps its class's [C6]", () => {
    const { Parent } = family();
    const one = new Parent();
    tagResult(Parent, 'hi', 'class');
    tagResult(one, 'hi', 'one');
    metaClass(one).reset();
    expect(one.hi()).to.equal('class(parent)');
  });
});

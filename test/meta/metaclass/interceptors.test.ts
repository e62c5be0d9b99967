import { types } from 'node:util';
import { expect } from 'chai';
import { metaClass } from 'heddle';
import { thrown } from '../../support/errors.js';
import { difference, family, snapshot, tagResult } from '../support.js';

const tagging = (tag) => (call) => `${tag}(${call.proceed()})`;

function recorded(meta) {
  const names: string[] = [];
  meta.intercept((call) => {
    names.push(call.name);
    return call.proceed();
  });
  return names;
}

describe('metaClass().intercept', () => {
  it('sees calls and self-calls, on instances made earlier too [I2 I4 I14 I17]', () => {
    const { Parent } = family();
    const parent = new Parent();
    const names = recorded(metaClass(Parent));
    expect([parent.twice(), names]).to.eql(['parent parent', ['twice', 'hi', 'hi']]);
  });

  it('gives the target and arguments, and proceeds with others, again, or never', () => {
    const { Parent } = family();
    const parent = new Parent();
    metaClass(Parent).intercept((call) =>
      call.name === 'hi' ? [call.target === parent, call.args, call.proceed(['2']), call.proceed()] : 'skipped',
    );
    expect([parent.hi('1'), parent.twice()]).to.eql([[true, ['1'], 'parent2', 'parent1'], 'skipped']);
  });

  it('stacks, newest outermost, and leaves no trace [I8 I15]', () => {
    const { Parent, Child } = family();
    const child = new Child();
    const before = snapshot(child);
    const [a, b, c] = [Child, Parent, child].map((target, i) => metaClass(target).intercept(tagging('abc'[i])));
    expect(child.hi()).to.equal('c(b(a(parent)))');
    b.undo();
    expect(child.hi()).to.equal('c(a(parent))');
    a.undo();
    c.undo();
    expect(difference(before, snapshot(child))).to.equal(undefined);
  });

  it('on a parent, sees what a child inherits or reaches by super [I9]', () => {
    const { Parent, Child, Own } = family();
    metaClass(Parent).intercept(tagging('i'));
    expect([new Child().hi(), new Own().hi()]).to.eql(['i(parent)', 'own(i(parent))']);
  });

  it('on a child or one object, leaves the others alone [I16]', () => {
    const { Parent, Child } = family();
    const one = Object.assign(new Parent(), { arrow: () => 'arrow' });
    metaClass(Child).intercept(tagging('c'));
    metaClass(one).intercept(tagging('o'));
    expect([new Child().hi(), one.hi(), one.arrow(), new Parent().hi()]).to.eql([
      'c(parent)',
      'o(parent)',
      'o(arrow)',
      'parent',
    ]);
    expect(Object.keys(one)).to.eql(['arrow']);
  });

  it('stays outside every change, earlier or later, and runs once', () => {
    const { Parent, Child } = family();
    const child = new Child();
    tagResult(child, 'hi', 'early');
    metaClass(child).method('mine', () => 'mine');
    metaClass(Parent).intercept(tagging('i'));
    tagResult(Child, 'hi', 'class');
    metaClass(Parent).method('added', () => 'added');
    expect([child.hi(), child.mine(), child.added()]).to.eql(['i(early(class(parent)))', 'i(mine)', 'i(added)']);
  });

  it('on a child, follows what the parent gains and loses', () => {
    const { Parent, Child } = family();
    metaClass(Child).intercept(tagging('i'));
    const added = metaClass(Parent).method('added', () => 'added');
    expect(new Child().added()).to.equal('i(added)');
    added.undo();
    expect('added' in new Child()).to.equal(false);
  });

  it('sees calls that methodMissing answers, and misses made by invokeMethod [I3 I14]', () => {
    const { Parent } = family();
    const meta = metaClass(Parent);
    meta.methodMissing(/^find/, (name) => name);
    const names = recorded(meta);
    expect(new Parent().findAll()).to.equal('findAll');
    expect(thrown(() => meta.invokeMethod(new Parent(), 'nope')).code).to.equal('MISSING_METHOD');
    expect(names).to.eql(['findAll', 'nope']);
  });

  it("sees neither accessors, nor statics, nor Object's methods; the static side has its own [I5 I6]", () => {
    class Book {
      static Page = class {};
      static count() {}
      get title() {
        return 't';
      }
      getTitle() {}
    }
    const [names, statics] = [recorded(metaClass(Book)), recorded(metaClass(Book).static)];
    const book = new Book();
    const _touched = [book.title, book.getTitle(), book.valueOf(), Book.count(), Book.bind(null), new Book.Page()];
    expect([names, statics, book.constructor]).to.eql([['getTitle'], ['count'], Book]);
  });

  it('lets what the method throws through untouched [I13]', () => {
    const failure = new RangeError('no');
    const object = {
      fail() {
        throw failure;
      },
    };
    recorded(metaClass(object));
    expect(thrown(() => object.fail())).to.equal(failure);
  });

  it('keeps arity and async', () => {
    const object = { async load(_id) {} };
    recorded(metaClass(object));
    expect([object.load.length, types.isAsyncFunction(object.load)]).to.eql([1, true]);
  });

  it('keeps a function that was assigned in the meantime', () => {
    const object = { handler: () => 'old' };
    const change = metaClass(object).intercept(tagging('i'));
    object.handler = () => 'new';
    change.undo();
    expect(object.handler()).to.equal('new');
  });

  for (const [type, call, name] of [
    [Map, () => new Map().get(1), 'get'],
    [Set, () => new Set().has(1), 'has'],
    [WeakMap, () => new WeakMap().get({}), 'get'],
    [Array, () => [1].at(0), 'at'],
    [String, () => 'a'.trim(), 'trim'],
  ] as const) {
    it(`works on ${type.name}, which Heddle itself uses`, () => {
      const before = snapshot(type.prototype);
      let last;
      const change = metaClass(type).intercept((each) => {
        last = each.name;
        return each.proceed();
      });
      call();
      const seen = last;
      change.undo();
      expect([seen, difference(before, snapshot(type.prototype))]).to.eql([name, undefined]);
    });
  }

  it('is refused whole where one method cannot be reached, and on Object', () => {
    const { Parent } = family();
    Object.defineProperty(Parent.prototype, 'twice', { configurable: false, writable: false });
    const before = snapshot(Parent.prototype);
    expect(thrown(() => metaClass(Parent).intercept(tagging('i'))).message).to.include('"twice" of Parent');
    expect(difference(before, snapshot(Parent.prototype))).to.equal(undefined);
    expect(thrown(() => metaClass(Object).intercept(tagging('i'))).code).to.equal('CANNOT_CHANGE');
  });

  it('refuses to proceed with arguments that are not an array', () => {
    const shelf = { put: (item) => item };
    using _ = metaClass(shelf).intercept((call) => call.proceed(call.args[0] as never));
    expect(() => shelf.put({ title: 'Dune' })).to.throw('an array of all the arguments');
  });

  it('keeps a bound async function async', async () => {
    const shelf = { load: (async () => 'loaded').bind(undefined) };
    using _ = metaClass(shelf).intercept(() => expect.fail('refused'));
    expect(await shelf.load().catch(({ message }) => message)).to.equal('refused');
  });
});

import { types } from 'node:util';
import { expect } from 'chai';
import { Implements, metaClass } from 'heddle';
import { thrown } from '../../support/errors.js';
import { family } from '../support.js';

abstract class Named {}
abstract class Titled extends Named {}
abstract class Priced {}
class Item {}
@Implements(Titled, Priced)
class Book extends Item {}
class Novel extends Book {}
class Shelf {}

/** A function that tells which of these signatures takes its arguments. */
function choosing(...signatures) {
  const object: any = {};
  for (const each of signatures) metaClass(object).overload('m', each, () => each.map((type) => type.name).join());
  return (...args) => object.m(...args);
}

describe('metaClass().overload', () => {
  it('accumulates, and picks the nearest class [O1 O8 O12]', () => {
    const m = choosing([Book], [Object], [Item], [Number], [String], [BigInt], [Function], [Array], []);
    const args = [new Novel(), new Item(), new Shelf(), Object.create(null), 1, 'a', 1n, () => {}, []];
    expect(args.map((arg) => m(arg)).join(' ')).to.equal('Book Item Object Object Number String BigInt Function Array');
    expect(m()).to.equal('');
  });

  it("prefers a class's marker to its superclass, and a narrower marker to a wider [O2]", () => {
    expect(choosing([Item], [Priced])(new Novel())).to.equal('Priced');
    expect(choosing([Book], [Priced])(new Novel())).to.equal('Book');
    expect(choosing([Named], [Titled])(new Book())).to.equal('Titled');
  });

  it('lists the candidates of an ambiguous call [O3 O5]', () => {
    const error = thrown(() => choosing([String, Object], [Object, String])('a', 'b'));
    expect([error.code, error.details]).to.eql([
      'AMBIGUOUS_OVERLOAD',
      ['Candidate: m(String, Object)', 'Candidate: m(Object, String)'],
    ]);
    expect(thrown(() => choosing([Titled], [Priced])(new Book())).code).to.equal('AMBIGUOUS_OVERLOAD');
    expect(thrown(() => choosing([Item], [Shelf])(null)).code).to.equal('AMBIGUOUS_OVERLOAD');
  });

  it('gives null and undefined to the most general type [O4]', () => {
    expect([choosing([String], [Object], [Item])(null), choosing([Book], [Item])(undefined)]).to.eql([
      'Object',
      'Item',
    ]);
  });

  it('converts, pads and spreads nothing [O6 O7 O10 O11]', () => {
    const m = choosing([Number], [Boolean], [String, String]);
    for (const args of [[null], ['12'], [], [['a', 'b']]])
      expect(thrown(() => m(...args)).code).to.equal('MISSING_METHOD');
  });

  it('leaves other calls to what lies beneath [O9]', () => {
    const { Parent, Child } = family();
    metaClass(Child).overload('hi', [Number], () => 'number');
    metaClass(Parent).method('hi', (...args) => `rest ${args.length}`);
    expect([new Child().hi(1), new Child().hi(1, 2)]).to.eql(['number', 'rest 2']);
  });

  it("weighs a parent's overloads with a child's, and the newest of one signature", () => {
    const { Parent, Child } = family();
    metaClass(Child).overload('m', [Object], () => 'object');
    const old = metaClass(Parent).overload('m', [String], () => 'old');
    const newer = metaClass(Parent).overload('m', [String], () => 'new');
    const results = [new Child().m('a')];
    for (const change of [newer, old]) results.push((change.undo(), new Child().m('a')));
    expect(results).to.eql(['new', 'old', 'object']);
  });

  it('hands a call that fits none to methodMissing [M1]', () => {
    const object: any = {};
    metaClass(object).overload('m', [String], () => 'string');
    metaClass(object).methodMissing(/^m$/, (_, args) => args);
    expect([object.m('a'), object.m(1, 2)]).to.eql(['string', [1, 2]]);
  });

  it('keeps an async method async', async () => {
    const store = { async load(_id) {} };
    metaClass(store).overload('load', [String], () => 'loaded');
    expect([types.isAsyncFunction(store.load), await store.load('a')]).to.eql([true, 'loaded']);
  });

  it('refuses types that are no classes', () => {
    for (const given of [String, ['string'], [undefined], [() => {}]]) {
      expect(thrown(() => metaClass({}).overload('m', given, () => {})).code).to.equal('INVALID_CONFIG');
    }
  });
});

import { expect } from 'chai';
import fc from 'fast-check';
import { Domain } from 'heddle';
import { Entity, Field } from 'heddle/domain';
import { thrown } from '../../../support/errors.js';
import { codesOf, startInMemory } from '../databases.js';

function classWith(options) {
  class Thing extends Entity {}
  Field(options)(Thing.prototype, 'value');
  Domain()(Thing);
  return Thing;
}

async function codesFor(options, value) {
  const thing = classWith(options).build({ value });
  const valid = await thing.validate();
  const codes = thing.errors.allErrors.map(({ code }) => code);
  expect(valid).to.equal(codes.length === 0);
  return codes;
}

const day = (n) => new Date(Date.UTC(2020, 0, n));

describe('constraints', () => {
  const cases: [object, unknown[], string, unknown[]][] = [
    [{ type: String }, ['', ' '], 'nullable', [null, undefined]],
    [{ type: String, blank: false }, ['a'], 'blank', ['', ' \t\n']],
    [{ type: String, creditCard: true }, ['4111111111111111', ''], 'creditCard.invalid', ['4111111111111112']],
    [{ type: String, email: true }, ['ann@example.com'], 'email.invalid', ['ann', 'ann@', 'a b@example.com']],
    [{ type: String, url: true }, ['https://example.com/a?b'], 'url.invalid', ['example.com', 'javascript:alert(1)']],
    [{ type: String, matches: /a|b+/gim }, ['a', 'BB', 'a'], 'matches.invalid', ['ab', 'xa', 'a\nx']],
    [{ type: String, matches: '\\d+' }, ['12'], 'matches.invalid', ['12a']],
    [{ type: String, inList: ['a', 'b'] }, ['b'], 'not.inList', ['A']],
    [{ type: Date, inList: [day(1)] }, [day(1)], 'not.inList', [day(2)]],
    [{ type: Boolean, notEqual: false }, [true], 'notEqual', [false]],
    [{ type: Number, min: 0 }, [0, 1], 'min.notmet', [-0.1]],
    [{ type: Date, max: day(2) }, [day(2)], 'max.exceeded', [day(3)]],
    [{ type: 'integer', range: [1, 3] }, [1, 3], 'range.toosmall', [0]],
    [{ type: String, range: ['b', 'd'] }, ['b', 'd'], 'range.toobig', ['e']],
    [{ type: String, minSize: 3 }, ['abc', ''], 'minSize.notmet', ['ab']],
    [{ type: String, maxSize: 2 }, ['ab'], 'maxSize.exceeded', ['abc']],
    [{ type: String, size: [2, 3] }, ['ab'], 'size.toosmall', ['a']],
    [{ type: String, size: [2, 3] }, ['abc'], 'size.toobig', ['abcd']],
    [{ type: Number, validator: (n) => [true, null, undefined, false][n] }, [0, 1, 2], 'validator.invalid', [3]],
    [{ type: Number, validator: async (n) => n > 0 || 'own.code' }, [1], 'own.code', [0]],
    [{ type: Number, validator: (n, thing) => thing.value > 0 || ['listed', n] }, [1], 'listed', [0]],
    [
      { type: Number, validator: (n, _, errors) => n > 0 || (errors.rejectValue('value', 'own'), false) },
      [1],
      'own',
      [0],
    ],
  ];
  for (const [options, accepted, code, refused] of cases) {
    it(`${Object.keys(options)[1] ?? 'a field by default'} refuses with ${code}`, async () => {
      for (const value of accepted) expect(await codesFor(options, value), String(value)).to.deep.equal([]);
      for (const value of refused) expect(await codesFor(options, value), String(value)).to.deep.equal([code]);
    });
  }

  it('runs nothing else on null or a refused blank, and otherwise collects every failure', async () => {
    const options = { type: String, nullable: true, blank: false, email: true, minSize: 5, validator: () => false };
    expect(await codesFor(options, null)).to.deep.equal([]);
    expect(await codesFor(options, ' ')).to.deep.equal(['blank']);
    expect(await codesFor(options, 'a')).to.deep.equal(['email.invalid', 'minSize.notmet', 'validator.invalid']);
  });

  it('rounds to the scale, half up, in place', async () => {
    const Thing = classWith({ type: Number, scale: 2 });
    const rounded = async (value) => {
      const thing = Thing.build({ value });
      await thing.validate();
      return thing.value;
    };
    const given = [1.005, -1.005, 2.344, 0.005, 0.004, 1e-9, 9.999, 1e21, 7];
    expect(await Promise.all(given.map(rounded))).to.deep.equal([1.01, -1.01, 2.34, 0.01, 0, 0, 10, 1e21, 7]);
    const agreesWithIntegers = fc.asyncProperty(fc.nat(), async (thousandths) => {
      expect(await rounded(thousandths / 1000)).to.equal(Math.floor((thousandths + 5) / 10) / 100);
    });
    await fc.assert(agreesWithIntegers, { seed: 1 });
  });

  it('gathers fields from superclasses, and validates only the named ones on request', async () => {
    class Child extends classWith({ type: String }) {
      @Field({ type: Number }) extra!: number;
    }
    const child = Child.build();
    await child.validate();
    expect(codesOf(child)).to.deep.equal(['value:nullable', 'extra:nullable']);
    await child.validate(['extra']);
    expect(child.errors.getFieldErrors('extra')).to.deep.equal(child.errors.allErrors).and.have.length(1);
  });

  it("takes the app's messages, the most specific first", async () => {
    const Thing = classWith({ type: String, email: true, minSize: 3 });
    const messages = {
      'email.invalid': 'general',
      'Thing.value.email.invalid': '{2} in {1}.{0} is no address',
      'minSize.notmet': 'under {3}',
    };
    await startInMemory([Thing], { messages });
    const thing = Thing.build({ value: '$&' });
    await thing.validate();
    expect(thing.errors.allErrors.map(({ message }) => message)).to.deep.equal([
      '$& in Thing.value is no address',
      'under 3',
    ]);
  });
});

describe('build', () => {
  const conversions = [
    [Number, { '-1.5': -1.5, '007': 7, '1e3': 1000 }, ['', ' 1', '1,5', '0x10', '1e999', NaN, Infinity, true, [1], 1n]],
    ['integer', { '-12': -12 }, ['1.0', '9007199254740993', 1.5, '']],
    [Boolean, { true: true, false: false }, ['on', 'TRUE', '', '0', 1]],
    [
      Date,
      { '2020-01-02': day(2), '2020-01-02T05:45+05:45': day(2), '2020-01-02T00:00:00.000Z': day(2) },
      [
        '2020-02-30',
        '2020-13-01',
        '2020-01-02T00:00',
        '2020-01-02T25:00Z',
        '1/2/2020',
        0,
        new Date(NaN),
        new Date(1e15),
      ],
    ],
    [String, { '007': '007', ' a ': ' a ' }, [7, {}, ['a'], 'a\0', '\ud800']],
  ];
  for (const [type, converted, refused] of conversions) {
    it(`converts plain text to ${type.name ?? type}, and leaves anything else as a validation error`, async () => {
      const Thing = classWith({ type });
      for (const [value, expected] of Object.entries(converted)) {
        expect(Thing.build({ value }).value).to.deep.equal(expected);
      }
      for (const value of refused) {
        const thing = Thing.build({ value });
        await thing.validate();
        expect(codesOf(thing), String(value)).to.deep.equal(['value:typeMismatch']);
        expect(thing.errors.allErrors[0].rejectedValue).to.deep.equal(value);
      }
    });
  }

  it('takes only declared, bindable fields from a request body, and keeps the defaults of the rest', () => {
    class User extends Entity {
      @Field({ type: String }) name!: string;
      @Field({ type: String }) theme = 'light';
      @Field({ type: Boolean, bindable: false }) admin = false;
    }
    const body = JSON.parse('{"id":9,"version":9,"name":"a","admin":true,"save":1,"__proto__":{"theme":"x"}}');
    const user = User.build(body);
    expect(Object.assign({}, user)).to.deep.equal({ id: null, version: null, name: 'a', theme: 'light', admin: false });
    expect(user.assign({ ...body, name: 'b' })).to.include({ id: null, name: 'b', admin: false });
    for (const values of [null, 'text', []]) expect(thrown(() => User.build(values)).code).to.equal('INVALID_ARGUMENT');
  });
});

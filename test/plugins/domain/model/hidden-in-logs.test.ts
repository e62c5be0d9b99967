import { format, inspect } from 'node:util';
import { expect } from 'chai';
import { Domain } from 'heddle';
import { Entity, Field } from 'heddle/domain';

describe('a hidden field of an object made with new', () => {
  @Domain
  class Account extends Entity {
    @Field({ type: String }) name = 'Ann';
    @Field({ type: String, hidden: true }) secret = 'open sesame';
  }
  class Admin extends Account {}

  const objects = {
    'by itself': () => new Account(),
    'of a subclass': () => new Admin(),
    'inside another': () => new Map([[1, { accounts: [new Account()] }]]),
    'that is frozen': () => Object.freeze(new Account()),
    'in a cycle': () => ((account) => Object.assign(account, { self: account }))(new Account()),
  };
  for (const [how, make] of Object.entries(objects)) {
    it(`is not printed ${how}`, () => {
      expect(inspect(make(), { depth: null }))
        .to.include('Ann')
        .and.not.include('sesame');
    });
  }

  it("keeps its value, and leaves an object's own format alone", () => {
    const account = new Account();
    expect([format(account).includes('sesame'), account.secret]).to.deep.equal([false, 'open sesame']);
    account[inspect.custom] = () => 'mine';
    expect(format(account)).to.equal('mine');
  });
});

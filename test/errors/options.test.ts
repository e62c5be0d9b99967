import { expect } from 'chai';
import { checkOptions, type OptionRule } from 'heddle';
import { thrown } from '../support/errors.js';

const PORT: OptionRule = ['a whole number', Number.isInteger];

describe('checkOptions', () => {
  it('takes known options that fit or are undefined', () => {
    expect(() => checkOptions({ port: 25, other: undefined }, { port: PORT, other: PORT }, 'mail()')).to.not.throw();
  });

  it('suggests a name for an unknown option, or gives its hint', () => {
    expect(thrown(() => checkOptions({ prot: 1 }, ['port'], 'mail()')).suggestions).to.deep.equal(['port']);
    expect(thrown(() => checkOptions({ url: 1 }, [], 'mail()', { hints: { url: 'No.' } })).hint).to.equal('No.');
    expect(thrown(() => checkOptions({ toString: 1 }, { port: PORT }, 'mail()')).code).to.equal('UNKNOWN_OPTION');
  });

  it('says what a value must be, under the code that is asked for', () => {
    expect(thrown(() => checkOptions({ port: '25' }, { port: PORT }, 'mail()', { code: 'MAIL' })).message).to.equal(
      '"port" in mail() must be a whole number, but is "25". [MAIL]',
    );
  });

  it('refuses what is no object of options', () => {
    for (const options of [null, undefined, 'port', [], new Map(), new Date(), () => {}]) {
      expect(thrown(() => checkOptions(options, ['port'], 'mail()')).code).to.equal('INVALID_CONFIG');
    }
  });
});
